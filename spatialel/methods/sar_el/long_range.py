"""A wider model for the errors, to test the autoregression against and to widen its limits.

In it (I - ρW)R = ε + f, where f is a field with correlation exp(-c·d) and θ times the variance of
ε. With θ = 0 that is the autoregression, and with ρ = 0 it is an exponential field with a nugget.
Both are fitted by restricted likelihood, with a basis for the curve as fixed effects.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from spatialel.core import cache
from spatialel.methods.sar_el.design import Design, spread_out
from spatialel.numerics.group_sums import group_sums
from spatialel.numerics.sar.autoregression import Inverse
from spatialel.numerics.sar.reml import products_by_power
from spatialel.numerics.sar.search import golden_section
from spatialel.numerics.sar.smoothers import kernel_weights

# The field is constant within each of at most this many cells, spread evenly over the map.
MAX_CELLS = 300
# The field's average correlation between cells, around the benchmark's.
AVERAGE_CORRELATIONS = (0.01, 0.03, 0.1)
_RATIOS = 14
_MAX_BUMPS = 120
_HIGHEST_LOGIT = 6.0
# The next three are judgements; `benchmarks.evidence silent_misses` measures what they give.
# No row is more than this many bandwidths from a bump. At 2, a true hill often passes for a field.
_SPACING = 1.2
# The deviance by which the wider model must win. At 2.5, t(5) errors passed it one time in ten.
CRITICAL_GAIN = 3.2
# Models within this deviance of the best are plausible: a one-sided 95% limit.
_PLAUSIBLE = 2.7


class Field(NamedTuple):
    """The eigenvalues of f's correlation matrix, and its eigenvectors' value in each cell."""

    cell_of: np.ndarray
    values: np.ndarray
    vectors: np.ndarray

    def loadings(self, columns: np.ndarray) -> np.ndarray:
        """The products of the eigenvectors with `columns`, which have a value for each row."""
        return self.vectors.T @ group_sums(self.cell_of, columns)


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The wider model at one field and one `ratio` θ, with the likeliest ρ and σ² there."""

    design: Design
    field: Field
    ratio: float
    rho: float
    variance: float
    deviance: float

    def standard_errors(self, weights: np.ndarray) -> np.ndarray:
        """Those of l'R, for each row l of `weights`."""
        loadings = self._inverse.times(weights.T, transposed=True)
        shared = self.field.values @ self.field.loadings(loadings) ** 2
        return np.sqrt(self.variance * ((loadings**2).sum(axis=0) + self.ratio * shared))

    def covariance(self, weights: np.ndarray) -> np.ndarray:
        """That of l'R, for the columns l of `weights`."""
        loadings = self._inverse.times(weights, transposed=True)
        shared = np.sqrt(self.field.values)[:, None] * self.field.loadings(loadings)
        return self.variance * (loadings.T @ loadings + self.ratio * shared.T @ shared)

    @property
    def variance_of_sum(self) -> float:
        """That of all the errors, roughly: W's columns are taken to sum to 1, like its rows."""
        totals = np.bincount(self.field.cell_of) @ self.field.vectors
        shared = self.ratio * float(self.field.values @ totals**2)
        return self.variance * (len(self.design) + shared) / (1 - self.rho) ** 2

    @cached_property
    def _inverse(self) -> Inverse:
        return self.design.process.inverse(self.rho)


class LongRange(NamedTuple):
    """The deviance that the wider model gains, its best fit, and its widest plausible one."""

    gain: float
    likeliest: ErrorModel
    cautious: ErrorModel


def fit_long_range(design: Design, basis: np.ndarray, outcome: np.ndarray) -> LongRange:
    models = error_models(design, basis, outcome)
    best = min(models, key=lambda model: model.deviance)
    plausible = [model for model in models if model.deviance <= best.deviance + _PLAUSIBLE]
    cautious = max(plausible, key=lambda model: model.variance_of_sum)
    return LongRange(float(models[0].deviance - best.deviance), best, cautious)


def error_models(design: Design, basis: np.ndarray, outcome: np.ndarray) -> list[ErrorModel]:
    """The wider model over a grid of fields and ratios. The first is the plain autoregression.

    `basis` has orthonormal columns that stand for the curve.
    """
    columns = np.column_stack([basis, outcome])
    lagged = design.process.weights @ columns
    whole = products_by_power(columns, lagged, np.ones(len(columns)))
    fields = cache.cached(("SAR fields", cache.digest(design.points)), lambda: _fields(design))
    grid, products = [(fields[0], 0.0)], [whole]
    for field in fields:
        own, neighbors = field.loadings(columns), field.loadings(lagged)
        for ratio in np.geomspace(0.3 / field.values.max(), 50, _RATIOS):
            grid.append((field, float(ratio)))
            products.append(
                whole - products_by_power(own, neighbors, 1 - 1 / (1 + ratio * field.values))
            )
    constant, linear, square = np.swapaxes(products, 0, 1)
    # Keeps the factorisation going where ρ is near 1 and the curve's height is all but lost.
    constant = constant + 1e-11 * np.diag(whole[0].diagonal())
    freedom = len(design) - columns.shape[1] + 1

    def pivots(logits: np.ndarray) -> np.ndarray:
        rhos = design.process.rho(logits)[:, None, None]
        factors = np.linalg.cholesky(constant + rhos * (rhos * square - linear))
        return np.diagonal(factors, axis1=1, axis2=2) ** 2

    def deviance(logits: np.ndarray) -> np.ndarray:
        logs = np.log(pivots(logits))
        jacobian = 2 * design.process.log_determinant(logits)
        return freedom * logs[:, -1] + logs[:, :-1].sum(axis=1) - jacobian

    logits = golden_section(deviance, len(grid), _HIGHEST_LOGIT, 0.3 * design.stride)
    log_determinants = [np.log1p(ratio * field.values).sum() for field, ratio in grid]
    fits = (
        design.process.rho(logits),
        pivots(logits)[:, -1] / freedom,
        deviance(logits) + log_determinants,
    )
    return [ErrorModel(design, *place, *fit) for place, *fit in zip(grid, *fits, strict=True)]


def curve_basis(design: Design, bandwidth: float) -> np.ndarray:
    """Orthonormal columns that span a plane, and bumps about as fine as the smoother follows."""
    scaled = design.scaled
    # What so few bumps miss of a finer curve passes for a field. Adding the fitted curve as a
    # column would prevent that, but it also absorbs a true field and halves the test's power.
    most = min(_MAX_BUMPS, len(design) // 4)
    centres = spread_out(scaled, most, _SPACING * bandwidth)
    bumps = kernel_weights(scaled[centres], scaled, bandwidth, linear=False)
    columns = np.column_stack([np.ones(len(design)), scaled, bumps.T])
    columns /= np.linalg.norm(columns, axis=0)
    values, vectors = np.linalg.eigh(columns.T @ columns)
    kept = values > 1e-9 * values.max()
    return columns @ (vectors[:, kept] / np.sqrt(values[kept]))


def _fields(design: Design) -> list[Field]:
    points = design.points
    centres = points[spread_out(points, MAX_CELLS, 1e-9 * np.ptp(points, axis=0).max())]
    cell_of = KDTree(centres).query(points)[1]
    sizes, apart = np.bincount(cell_of), cdist(centres, centres)
    pairs = np.outer(sizes, sizes) * (apart > 0)
    apart, roots = apart / apart.max(), np.sqrt(sizes)

    above = np.triu_indices(len(centres), 1)
    gaps, shares = apart[above], pairs[above] / pairs[above].sum()

    def field(average: float) -> Field:
        def excess(log_rate: float) -> float:
            return float(shares @ np.exp(-np.exp(log_rate) * gaps)) - average

        rate = np.exp(brentq(excess, -1, 30, xtol=1e-8))
        values, vectors = np.linalg.eigh(roots[:, None] * np.exp(-rate * apart) * roots)
        return Field(cell_of, np.maximum(values, 0), vectors / roots[:, None])

    return [field(average) for average in AVERAGE_CORRELATIONS]
