"""A coarse stand-in for the benchmark, whose cost hardly depends on how many columns it is given.

Locations are pooled on a grid. Two different sites have the correlation exp(-c·√(d² + s²)), where d
is the distance between their pools and s the typical distance within one. That is a valid
correlation, and c starts where its average is `max_corr`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from spatialel.core import cache
from spatialel.methods.benchmark import Benchmark
from spatialel.model.panel import place_codes
from spatialel.numerics.distances import distances
from spatialel.numerics.group_sums import group_sums
from spatialel.space.locations import Locations

# Judgements, whose effect on the limits `benchmarks.evidence block_el_models` measures.
_POOLS, _RATE_STEP, _LEAST_CORRELATION = 400, 2.5, 0.05


@dataclass(frozen=True, eq=False)
class PooledFamily:
    """`kernels` hold the correlations between pools, a matrix for each rate."""

    site_of: np.ndarray
    pool_of: np.ndarray
    kernels: np.ndarray

    def covariances(self, columns: np.ndarray) -> np.ndarray:
        """F'ΣF at each rate, and then for Σ = I. F has a row for each location."""
        independent = within_sites = columns.T @ columns
        if self.site_of.max() + 1 < len(columns):
            sites = group_sums(self.site_of, columns)
            within_sites = sites.T @ sites
        pools = group_sums(self.pool_of, columns)
        family = [pools.T @ k @ pools + (1 - k[0, 0]) * within_sites for k in self.kernels]
        return np.array([*family, independent])


def pooled_family(family: Benchmark) -> PooledFamily:
    return cache.cached(("pooled", family.key), lambda: _pooled(family.locations, family.max_corr))


def _pooled(locations: Locations, max_corr: float) -> PooledFamily:
    points, site_of = locations.points - locations.points.mean(axis=0), place_codes(locations.xy)
    points /= np.sqrt(points.var(axis=0).sum())
    pool_of = _pools(points, min(_POOLS, site_of.max() + 1))
    sizes, n = np.bincount(pool_of), len(points)
    centres = group_sums(pool_of, points) / sizes[:, None]
    within = np.sqrt(2 * ((points - centres[pool_of]) ** 2).sum() / n)
    apart = np.hypot(distances(centres, centres), within)
    on_one_site = (np.bincount(site_of) ** 2).sum()

    def excess(log_rate: float) -> float:
        kernel = np.exp(-np.exp(log_rate) * apart)
        total = sizes @ kernel @ sizes + (1 - kernel[0, 0]) * on_one_site
        return (total - n) / (n * (n - 1)) - max_corr

    rates = np.exp(round(brentq(excess, -20, 40, xtol=1e-6), 4)) * _RATE_STEP ** np.arange(8)
    rates = rates[: 2 + np.count_nonzero(np.exp(-rates[1:] * within) > _LEAST_CORRELATION)]
    return PooledFamily(site_of, pool_of, np.exp(-rates[:, None, None] * apart))


def _pools(points: np.ndarray, wanted: int) -> np.ndarray:
    """Each point's cell on the coarsest grid that has `wanted` cells in use."""
    for side in 0.25 * 0.85 ** np.arange(60):
        cells = np.floor(points / side + 1e-9).astype(np.int64)
        cells -= cells.min(axis=0)
        codes = np.ravel_multi_index(tuple(cells.T), tuple(cells.max(axis=0) + 1))
        used, pool_of = np.unique(codes, return_inverse=True)
        if len(used) >= wanted:
            break
    return pool_of
