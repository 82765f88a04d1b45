"""Everything in a SAR EL analysis but the outcome: the rows in order, W and the covariates."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import geopandas as gpd
import numpy as np
from scipy import sparse

from spatialel.core import cache
from spatialel.methods.sar_el.covariates import Covariates
from spatialel.model.sample import Sample
from spatialel.numerics.sar.autoregression import Autoregression, autoregression, weights_key
from spatialel.numerics.sar.lag import LagMatrix, by_colour
from spatialel.numerics.sar.smoothers import BinnedSmoother, ExactSmoother, LocalFits, Smoother
from spatialel.space.principal_axes import map_axes

# The most rows for which n x n matrices are formed.
DENSE_LIMIT = 1000
# Matrices that depend on ρ are computed only at logits this far apart, and so can be reused.
NODE_SPACING = 0.25


class SmoothingEffects(NamedTuple):
    """The score's bias is (bias + slope·ρ)·Σe², and the residuals keep the share `kept` of σ²."""

    bias: float
    slope: float
    kept: float


@dataclass(frozen=True, eq=False)
class Design:
    """Row i of `scaled`, of W and of every vector in the analysis is the sample's `order[i]`.

    So is row i of `points`, the locations on which distances are measured.
    """

    covariates: Covariates
    order: np.ndarray
    points: np.ndarray
    process: Autoregression
    weights_key: str
    linear: bool
    corrected: bool
    dense: bool
    seed: int

    def __len__(self) -> int:
        return len(self.order)

    @cached_property
    def scaled(self) -> np.ndarray:
        return self.covariates.scaled[self.order]

    def smoother(self, bandwidth: float) -> Smoother:
        kind = ExactSmoother if self.dense else BinnedSmoother
        key = ("smoother", self._smoother_key, bandwidth)
        return cache.cached(key, lambda: kind(self.scaled, bandwidth, self.linear))

    def local_fits(self, bandwidth: float, linear: bool) -> LocalFits:
        key = ("local fits", self._smoother_key, bandwidth, linear)
        return cache.cached(key, lambda: LocalFits(self.scaled, bandwidth, linear))

    def outlying_weights(self, bandwidth: float, most: int) -> np.ndarray:
        """The smoother's weights at up to `most` rows that are spread out, a column for each."""

        def compute() -> np.ndarray:
            points = self.scaled[spread_out(self.scaled, most, 1e-3)]
            return LocalFits(self.scaled, bandwidth, self.linear).weights(points)

        return cache.cached(("outlying weights", self._smoother_key, bandwidth, most), compute)

    def lag_matrix(self, node: int) -> LagMatrix:
        """G̃ at the logit `node·NODE_SPACING`."""
        seed = self._probe_seed
        key = ("SAR lag", self.weights_key, seed, node)
        return cache.cached(key, lambda: LagMatrix(self.process, node * NODE_SPACING, seed))

    def smoothing_effects(self, node: int, bandwidth: float) -> SmoothingEffects:
        """What smoothing does to the equations whose matrix C is taken at `node`."""

        def compute() -> SmoothingEffects:
            lag, smoother = self.lag_matrix(node), self.smoother(bandwidth)
            # The slope is measured towards the upper limit, where the bias grows fastest.
            higher = self.process.rho(node * NODE_SPACING + 2 * self.stride)
            bias, kept = lag.smoothing_effects(smoother, lag.multiplier.rho, lag.multiplier.inverse)
            higher_bias, _ = lag.smoothing_effects(smoother, higher, self.process.inverse(higher))
            slope = (higher_bias - bias) / (higher - lag.multiplier.rho)
            return SmoothingEffects(bias - slope * lag.multiplier.rho, slope, kept)

        key = self.weights_key, self._smoother_key, self._probe_seed, bandwidth, node
        return cache.cached(("SAR bias", key), compute)

    @property
    def stride(self) -> float:
        """About one standard error of ρ's logit."""
        return min(4 / len(self) ** 0.5, 0.5)

    @property
    def _probe_seed(self) -> int | None:
        return None if self.dense else self.seed

    @cached_property
    def _smoother_key(self) -> tuple[str, bool, bool]:
        return cache.digest(self.scaled), self.linear, self.dense


def build_design(
    sample: Sample,
    covariates: Covariates,
    weights: sparse.csr_array,
    linear: bool,
    corrected: bool,
    seed: int,
    principal_axes: bool = False,
) -> Design:
    """Put the rows in order, and factorise W unless that has been done."""
    dense = len(sample) <= DENSE_LIMIT
    in_file_order = dense and not corrected
    order = np.arange(len(sample))
    if not in_file_order:
        order = by_colour(_curve_order(sample, covariates, principal_axes))
    ordered = sparse.csr_array(weights[order][:, order]).sorted_indices()
    process, key = autoregression(ordered), weights_key(ordered)
    points = sample.locations.points[order]
    return Design(covariates, order, points, process, key, linear, corrected, dense, seed)


def spread_out(points: np.ndarray, most: int, close_enough: float, least: int = 1) -> np.ndarray:
    """Pick points, each the farthest from those before it, so that the outliers come first."""
    axes = np.ascontiguousarray(points.T)
    chosen, gaps = [0], np.full(len(points), np.inf)
    while len(chosen) < most:
        np.minimum(gaps, ((axes - axes[:, chosen[-1:]]) ** 2).sum(axis=0), out=gaps)
        if gaps.max() <= close_enough**2 and len(chosen) >= least:
            break
        # The first of the farthest, so that rounding does not choose among the points of a lattice.
        chosen.append(int(np.argmax(gaps >= gaps.max() * (1 - 1e-9))))
    return np.array(chosen)


def _curve_order(sample: Sample, covariates: Covariates, principal_axes: bool) -> np.ndarray:
    """The rows along a Hilbert curve over the map, with ties broken by the data."""
    plane = map_axes(sample.locations.plane, principal_axes).along(sample.locations.plane)
    unit = (plane - plane.min(axis=0)) / np.ptp(plane, axis=0).max()
    # The odd offset keeps the points of a lattice off the cell borders, where rounding would rule.
    cells = gpd.GeoSeries.from_xy(*np.floor(unit * 65535 + 0.381966).T)
    positions = cells.hilbert_distance(total_bounds=(0, 0, 65535, 65535), level=16)
    return np.lexsort([sample.outcome, *covariates.values.T, positions])
