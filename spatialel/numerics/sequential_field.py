"""A Gaussian field on many points, drawn one point at a time (Vecchia's approximation).

Each point is regressed on its nearest neighbours among those drawn before it. The points go from
coarse to fine, so that the early ones carry the correlation at long range.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from spatialel.core import progress
from spatialel.numerics.threads import thread_map

NEIGHBORS = 30
# Keeps a smooth field's correlation matrix invertible where points nearly coincide.
NUGGET = 1e-8
_POINTS_PER_JOB = 512


class SequentialRoot(NamedTuple):
    """L with L·L' near the correlations: z_i = Σ_j weights_ij·z[parents_ij] + spreads_i·e_i."""

    parents: np.ndarray
    weights: np.ndarray
    spreads: np.ndarray

    def times(self, noise: np.ndarray) -> np.ndarray:
        """L·noise."""
        values = np.ascontiguousarray(self.spreads[:, None] * noise)
        _pass_down(self.parents, self.weights, values)
        return values

    def transposed_times(self, columns: np.ndarray) -> np.ndarray:
        """L'·columns."""
        values = np.array(columns, dtype=float, order="C")
        _pass_up(self.parents, self.weights, values)
        return self.spreads[:, None] * values


def coarse_to_fine(cells: np.ndarray, bits: int) -> np.ndarray:
    """An order for distinct points with whole coordinates below 2**`bits`.

    A point comes at the first halving of the grid that leaves it in a cell with no earlier point.
    """
    shuffled = np.random.default_rng(0).permutation(len(cells))
    levels = np.full(len(cells), bits + 1)
    crowded, groups = shuffled, np.zeros(len(cells), dtype=np.int64)
    for level in range(bits + 1):
        corner = (cells[crowded] >> (bits - level) & 1) @ (1 << np.arange(cells.shape[1]))
        _, first, groups, sizes = np.unique(
            8 * groups + corner, return_index=True, return_inverse=True, return_counts=True
        )
        levels[crowded[first]] = np.minimum(levels[crowded[first]], level)
        crowded, groups = crowded[sizes[groups] > 1], groups[sizes[groups] > 1]
    return shuffled[np.argsort(levels[shuffled], kind="stable")]


def sequential_root(
    points: np.ndarray, correlation: Callable[[np.ndarray], np.ndarray]
) -> SequentialRoot:
    """The root for distinct `points` in the order given; `correlation` takes straight distances."""
    n = len(points)
    root = SequentialRoot(
        np.zeros((n, NEIGHBORS), dtype=np.int32), np.zeros((n, NEIGHBORS)), np.ones(n)
    )
    first = 1
    while first < n:
        progress.report(first / n, "Preparing the random field")
        # Most of the points in this tree come before any point that is looked up in it.
        stop = min(first + first // 4 + NEIGHBORS, n)
        _condition(root, KDTree(points[:stop]), first, correlation)
        first = stop
    return root


def _condition(
    root: SequentialRoot, tree: KDTree, first: int, correlation: Callable[[np.ndarray], np.ndarray]
) -> None:
    """Fill in the rows of `root` from `first` to the end of `tree`."""

    def job(start: int) -> None:
        rows = np.arange(start, min(start + _POINTS_PER_JOB, tree.n))
        _, near = tree.query(tree.data[rows], 2 * NEIGHBORS)
        earlier_first = np.argsort(near >= rows[:, None], axis=1, kind="stable")
        near = np.take_along_axis(near, earlier_first[:, :NEIGHBORS], axis=1)
        real = near < rows[:, None]
        parents = np.where(real, near, 0)
        offsets = np.moveaxis(tree.data[parents] - tree.data[rows, None], 2, 0)
        apart = np.sqrt(sum((axis[:, :, None] - axis[:, None]) ** 2 for axis in offsets))
        among = correlation(apart) * (real[:, :, None] & real[:, None])
        among[:, *np.diag_indices(NEIGHBORS)] = 1 + NUGGET
        towards = correlation(np.linalg.norm(offsets, axis=0)) * real
        weights = np.linalg.solve(among, towards[:, :, None])[:, :, 0]
        root.parents[rows], root.weights[rows] = parents, weights
        root.spreads[rows] = np.sqrt(np.maximum(1 + NUGGET - (weights * towards).sum(axis=1), 0))

    thread_map(job, range(first, tree.n, _POINTS_PER_JOB))


@njit(nogil=True, cache=True)
def _pass_down(parents: np.ndarray, weights: np.ndarray, values: np.ndarray) -> None:
    total = np.empty(values.shape[1])
    for i in range(1, len(values)):
        total[:] = 0
        for j in range(parents.shape[1]):
            parent, weight = values[parents[i, j]], weights[i, j]
            for column in range(len(total)):
                total[column] += weight * parent[column]
        for column in range(len(total)):
            values[i, column] += total[column]


@njit(nogil=True, cache=True)
def _pass_up(parents: np.ndarray, weights: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(values) - 1, 0, -1):
        for j in range(parents.shape[1]):
            for column in range(values.shape[1]):
                values[parents[i, j], column] += weights[i, j] * values[i, column]
