"""Everything in a SAR EL analysis but the outcome: the rows in order, W and the covariates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from geopandas.tools.hilbert_curve import _encode as hilbert_position
from scipy import sparse

from spatialel import cache
from spatialel.methods.sample import Sample
from spatialel.methods.sar_el.covariates import Covariates
from spatialel.numerics.sar_filter import Autoregression
from spatialel.numerics.sar_lag import LagMatrix, dealt
from spatialel.numerics.smoothers import BinnedSmoother, ExactSmoother, Smoother

# The most rows for which n x n matrices are formed.
DENSE_LIMIT = 1000
# Matrices that depend on ρ are computed only at logits this far apart, and so can be reused.
NODE_SPACING = 0.25


@dataclass(frozen=True, eq=False)
class Design:
    """Row i of `scaled`, of W and of every vector in the analysis is the sample's `order[i]`."""

    covariates: Covariates
    order: np.ndarray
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

    def in_sample_order(self, values: np.ndarray) -> np.ndarray:
        return values[np.argsort(self.order)]

    def smoother(self, bandwidth: float) -> Smoother:
        kind = ExactSmoother if self.dense else BinnedSmoother
        key = ("smoother", self._smoother_key, bandwidth)
        return cache.cached(key, lambda: kind(self.scaled, bandwidth, self.linear))

    def lag_matrix(self, node: int) -> LagMatrix:
        """G̃ at the logit `node·NODE_SPACING`."""
        seed = self._probe_seed
        key = ("SAR lag", self.weights_key, seed, node)
        return cache.cached(key, lambda: LagMatrix(self.process, node * NODE_SPACING, seed))

    def smoothing_effects(self, node: int, bandwidth: float) -> tuple[float, float]:
        """The bias that smoothing puts into the score, and the share of σ² that it leaves."""
        # One entry holds all the nodes, as an entry for each pair of numbers would crowd the cache.
        key = ("SAR bias", self.weights_key, self._smoother_key, self._probe_seed, bandwidth)
        known: dict[int, tuple[float, float]] = cache.cached(key, dict)
        if node not in known:
            known[node] = self.lag_matrix(node).smoothing_effects(self.smoother(bandwidth))
        return known[node]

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
) -> Design:
    """Put the rows in order, and factorise W unless that has been done."""
    dense = len(sample) <= DENSE_LIMIT
    in_file_order = dense and not corrected
    order = np.arange(len(sample)) if in_file_order else dealt(_curve_order(sample, covariates))
    ordered = sparse.csr_array(weights[order][:, order]).sorted_indices()
    key = cache.digest(ordered.indptr, ordered.indices, ordered.data)
    process = cache.cached(("SAR process", key), lambda: Autoregression(ordered))
    return Design(covariates, order, process, key, linear, corrected, dense, seed)


def _curve_order(sample: Sample, covariates: Covariates) -> np.ndarray:
    """The rows along a Hilbert curve over the map, with ties broken by the data."""
    plane = sample.locations.plane
    unit = (plane - plane.min(axis=0)) / np.ptp(plane, axis=0).max()
    # The odd offset keeps the points of a lattice off the cell borders, where rounding would rule.
    x, y = (unit * 65535 + 0.381966).astype(np.uint32).T
    return np.lexsort([sample.outcome, *covariates.values.T, hilbert_position(16, x, y)])
