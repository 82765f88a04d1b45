"""Critical values for a coefficient's window statistic, simulated under the benchmark."""

from dataclasses import dataclass

import numpy as np

from spatialel import cache, progress
from spatialel.methods.benchmark import Benchmark
from spatialel.methods.fit import Fit
from spatialel.numerics.null_distribution import SimulatedNull, Statistics, simulate_worst_case
from spatialel.numerics.scalar_el import scalar_statistics
from spatialel.space.windows import WindowLayout

# The statistic's distribution changes slowly with c: every third member of the family will do.
_STRIDE = 3
_MAX_DENSE_VALUES = 10_000_000


@dataclass(frozen=True, eq=False)
class Calibration:
    """Each coefficient's null distribution."""

    nulls: tuple[SimulatedNull, ...]
    notes: tuple[str, ...]


def calibrate_windows(
    fit: Fit,
    layout: WindowLayout,
    family: Benchmark,
    seed: int,
    statistics: Statistics = scalar_statistics,
) -> Calibration:
    """The worst case over the family and three Gaussian models for the window sums.

    With A the windows, u a benchmark field and M_Z the residual maker of the other regressors,
    the models are A·u, A·diag(x̃)·M_Z·u and A·diag(x̃)·M_Z·(sign(x̃) ⊙ u). `statistics` is part of
    the cache's key, so equal ones must compare equal.
    """
    cells = cache.digest(layout.weights, layout.cell_of)
    key = ("window calibration", family.key, fit.design_key, cells, seed, statistics)
    return cache.cached(key, lambda: _calibrate(fit, layout, family, seed, statistics))


def plain_covariances(layout: WindowLayout, family: Benchmark) -> np.ndarray:
    """The covariance of the cell sums of a benchmark field, for distinct members of the family."""

    def compute() -> np.ndarray:
        ones, none = np.ones((len(layout.cell_of), 1)), np.empty((layout.weights.shape[1], 0))
        return _distinct(family.cell_covariances(layout.cell_of, [ones], [none], _STRIDE)[0])

    return cache.cached(("cell covariances", family.key, cache.digest(layout.cell_of)), compute)


def _calibrate(
    fit: Fit, layout: WindowLayout, family: Benchmark, seed: int, statistics: Statistics
) -> Calibration:
    def worst_case(covariances: np.ndarray) -> SimulatedNull:
        return simulate_worst_case(layout.weights, covariances, seed, statistics)

    plain = worst_case(plain_covariances(layout, family))
    count, cells = len(fit.terms), layout.weights.shape[1]
    if count == 1 and fit.clusters is None and np.ptp(fit.influence) < 1e-9 * fit.influence.max():
        return Calibration((plain,), ())
    dense = fit.absorbed > 0 and len(fit.residuals) * cells <= _MAX_DENSE_VALUES
    together = 1 if dense else max(min(10_000_000 // (len(fit.residuals) * count), 4), 1)
    nulls = []
    for first in range(0, count, together):
        progress.report((first + 1) / (count + 1), "Simulating critical values")
        terms = range(first, min(first + together, count))
        models = (_dense_models if dense else _low_rank_models)(fit, layout, family, terms)
        for pair in zip(models[::2], models[1::2], strict=True):
            own = worst_case(np.concatenate([_distinct(model) for model in pair]))
            nulls.append(SimulatedNull.worst([plain, own]))
    notes = (
        "On data this large, the critical values allow for the estimated slopes but not for the "
        "estimated fixed effects. That is exact where each effect's rows share a location.",
    )
    return Calibration(tuple(nulls), notes if fit.absorbed and not dense else ())


def _low_rank_models(
    fit: Fit, layout: WindowLayout, family: Benchmark, terms: range
) -> list[np.ndarray]:
    """Two families of cell covariances a term, from x̃ and a basis of the other regressors."""
    cell_of_row = fit.on_rows(layout.cell_of)
    blocks, loadings = [], []
    for term in terms:
        influence = fit.influence[:, term]
        # Rotate the basis so that its first column lies along x̃; the rest then span Z.
        rotation = np.linalg.qr((fit.basis.T @ influence)[:, None], mode="complete")[0]
        columns = np.column_stack([influence, fit.basis @ rotation[:, 1:]])
        by_cell = np.column_stack([np.bincount(cell_of_row, influence * c) for c in columns.T])
        blocks += [fit.unit_sums(columns), fit.unit_sums(columns * fit.signs(term)[:, None])]
        loadings += [by_cell[:, 1:]] * 2
    return family.cell_covariances(layout.cell_of, blocks, loadings, _STRIDE)


def _dense_models(
    fit: Fit, layout: WindowLayout, family: Benchmark, terms: range
) -> list[np.ndarray]:
    """The same as `_low_rank_models`, column by column, which absorbed effects call for."""
    inside = fit.on_rows(layout.cell_of)[:, None] == np.arange(layout.weights.shape[1])
    blocks = []
    for term in terms:
        influence = fit.influence[:, term]
        pieces = inside * influence[:, None]
        along = np.outer(influence, influence @ pieces / (influence @ influence))
        columns = fit.residualize(pieces) + along
        blocks += [fit.unit_sums(columns), fit.unit_sums(columns * fit.signs(term)[:, None])]
    return [np.concatenate([c[:-1:_STRIDE], c[-1:]]) for c in family.covariances(blocks)]


def _distinct(covariances: np.ndarray) -> np.ndarray:
    """Leave out each matrix that is zero, or nearly a multiple of the last one kept."""
    kept: list[np.ndarray] = []
    for covariance in covariances:
        if covariance.sum() > 1e-10 * np.abs(covariance).sum():
            shape = covariance / np.linalg.norm(covariance)
            if not kept or np.linalg.norm(shape - kept[-1]) > 0.03:
                kept.append(shape)
    return np.array(kept).reshape(-1, *covariances.shape[1:])
