"""The distribution of SCPC's t-statistic given the regressors."""

from collections.abc import Sequence

import numpy as np

from spatialel import cache, progress
from spatialel.methods.benchmark import Benchmark
from spatialel.methods.fit import Fit
from spatialel.methods.scpc.components import Components
from spatialel.numerics.t_ratio import TRatio


def conditional_distributions(
    fit: Fit, family: Benchmark, components: Components, strict: bool, terms: Sequence[int]
) -> list[TRatio]:
    """For each of `terms`, the worst case over the unconditional and conditional models."""
    key = ("conditional", family.key, fit.design_key, strict, tuple(terms))
    return cache.cached(key, lambda: _distributions(fit, family, components, strict, terms))


def _distributions(
    fit: Fit, family: Benchmark, components: Components, strict: bool, terms: Sequence[int]
) -> list[TRatio]:
    models = 1 + strict + (fit.root_weights is not None)
    # Several coefficients share a pass over the pairs, unless memory is tight.
    together = max(10_000_000 // (len(fit.residuals) * (components.q + 1) * models), 1)
    distributions = [components.distribution] * len(terms)
    for first in range(0, len(terms), together):
        progress.report(first / len(terms), "Conditioning on the regressors")
        batch = terms[first : first + together]
        blocks = [block for k in batch for block in _weights(fit, k, components.vectors, strict)]
        for i, covariances in enumerate(family.covariances(blocks)):
            # The authors' software leaves Σ = I out here, and the default must equal it.
            model = TRatio.of(covariances if strict else covariances[:-1])
            distributions[first + i // models] = distributions[first + i // models].joined(model)
    return distributions


def _weights(fit: Fit, term: int, vectors: np.ndarray, strict: bool) -> list[np.ndarray]:
    """What multiplies the benchmark field in the estimate and in each component's score."""
    influence, signs = fit.influence[:, [term]], fit.signs(term)[:, None]
    on_rows = fit.on_rows(vectors)

    def block(errors: np.ndarray, scores: np.ndarray) -> np.ndarray:
        return fit.unit_sums(np.hstack([influence * errors / np.sqrt(len(vectors)), scores]))

    blocks = [block(signs, influence * fit.residualize(signs * on_rows))]
    # The exact weights when the errors are the field times one of these columns.
    exact = [signs] if strict else []
    if fit.root_weights is not None:
        # Weighting scales errors of equal variance, which the other models take it to have evened out.
        exact.append(signs * fit.root_weights[:, None])
    if exact:
        unexplained = fit.residualize(influence * on_rows, transposed=True)
        blocks += [block(errors, errors * unexplained) for errors in exact]
    return blocks
