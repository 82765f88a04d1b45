"""The distribution of SCPC's t-statistic given the regressors.

Each model makes the errors a fixed column times the benchmark field, and is described by a block
of weights: what multiplies the field in the estimate, then in each component's score.
"""

from collections.abc import Sequence

import numpy as np

from spatialel.core import cache, progress
from spatialel.methods.benchmark import Benchmark
from spatialel.methods.components import Components
from spatialel.methods.concentration import error_scale
from spatialel.model.fit import Fit
from spatialel.numerics.t_ratio import TRatio


def conditional_distributions(
    fit: Fit, family: Benchmark, components: Components, strict: bool, terms: Sequence[int]
) -> list[TRatio]:
    """For each of `terms`, the worst case over the unconditional and conditional models."""
    key = ("conditional", family.key, fit.design_key, strict, tuple(terms))
    return cache.cached(key, lambda: _distributions(fit, family, components, strict, terms))


def adapted_distribution(
    fit: Fit, family: Benchmark, components: Components, term: int, exponent: float
) -> TRatio:
    """The worst case when the errors' scale is |x̃|^γ, with and without the sign of x̃."""

    def compute() -> TRatio:
        scale = error_scale(fit, term, exponent)
        blocks = _exact_weights(fit, term, components.vectors, [scale, scale * fit.signs(term)])
        # Unsigned errors that are constant within clusters can cancel out of the estimate.
        size = 1e-20 * ((fit.influence[:, term] * scale) ** 2).mean()
        blocks = [block for block in blocks if (block[:, 0] ** 2).sum() > size]
        return TRatio.of(np.concatenate(family.covariances(blocks)))

    return cache.cached(("adapted", family.key, fit.design_key, term, exponent), compute)


def independent_distribution(
    fit: Fit, family: Benchmark, components: Components, term: int
) -> TRatio:
    """The exact distribution for independent errors of equal variance, without clusters."""

    def compute() -> TRatio:
        weights = _on_errors(fit, term, components.vectors)
        return TRatio.of((weights.T @ weights)[None])

    return cache.cached(("independent", family.key, fit.design_key, term), compute)


def _distributions(
    fit: Fit, family: Benchmark, components: Components, strict: bool, terms: Sequence[int]
) -> list[TRatio]:
    models = 1 + sum([strict, fit.root_weights is not None])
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
    """The authors' block for errors that have the sign of x̃, then any exact ones."""
    influence, signs = fit.influence[:, term], fit.signs(term)
    scores = fit.residualize(signs[:, None] * fit.on_rows(vectors))
    scores *= influence[:, None]
    authors = np.column_stack([influence * signs / np.sqrt(len(vectors)), scores])
    errors = [signs] if strict else []
    if fit.root_weights is not None:
        # The other models take the weights to be precisions. In this one the variances are equal.
        errors.append(signs * fit.root_weights)
    return [fit.unit_sums(authors), *(_exact_weights(fit, term, vectors, errors) if errors else [])]


def _exact_weights(
    fit: Fit, term: int, vectors: np.ndarray, errors: list[np.ndarray]
) -> list[np.ndarray]:
    """A block for each column in `errors`, derived directly."""
    on_errors = _on_errors(fit, term, vectors)
    return [fit.unit_sums(column[:, None] * on_errors) for column in errors]


def _on_errors(fit: Fit, term: int, vectors: np.ndarray) -> np.ndarray:
    """What multiplies each row's error in the estimate and in each component's score."""
    influence = fit.influence[:, [term]]
    scores = fit.residualize(influence * fit.on_rows(vectors), transposed=True)
    return np.hstack([influence / np.sqrt(len(vectors)), scores])
