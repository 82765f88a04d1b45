"""The distribution of SCPC's t-statistic given the regressors."""

import numpy as np

from spatialel import cache, progress
from spatialel.methods.benchmark import Benchmark
from spatialel.methods.fit import Fit
from spatialel.methods.scpc.components import Components
from spatialel.numerics.t_ratio import TRatio


def conditional_distributions(
    fit: Fit, family: Benchmark, components: Components, strict: bool
) -> list[TRatio]:
    """For each coefficient, the worst case over the unconditional and conditional models."""
    key = ("conditional", family.key, fit.design_key, strict)
    return cache.cached(key, lambda: _distributions(fit, family, components, strict))


def _distributions(
    fit: Fit, family: Benchmark, components: Components, strict: bool
) -> list[TRatio]:
    count, models = len(fit.terms), 1 + strict
    # Several coefficients share a pass over the pairs, unless memory is tight.
    together = max(10_000_000 // (len(fit.residuals) * (components.q + 1) * models), 1)
    distributions = [components.distribution] * count
    for first in range(0, count, together):
        progress.report(first / count, "Conditioning on the regressors")
        terms = range(first, min(first + together, count))
        blocks = [block for k in terms for block in _weights(fit, k, components.vectors, strict)]
        for i, covariances in enumerate(family.covariances(blocks)):
            # The authors' software leaves Σ = I out here, and the default must equal it.
            model = TRatio.of(covariances if strict else covariances[:-1])
            distributions[first + i // models] = distributions[first + i // models].joined(model)
    return distributions


def _weights(fit: Fit, term: int, vectors: np.ndarray, strict: bool) -> list[np.ndarray]:
    """What multiplies the benchmark field in the estimate and in each component's score."""
    influence, signs = fit.influence[:, [term]], fit.signs(term)[:, None]
    on_rows = fit.on_rows(vectors)
    estimate = influence * signs / np.sqrt(len(vectors))
    scores = [influence * fit.residualize(signs * on_rows)]
    if strict:
        scores.append(signs * fit.residualize(influence * on_rows))
    return [fit.unit_sums(np.hstack([estimate, score])) for score in scores]
