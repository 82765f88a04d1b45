"""A Gaussian field on many points, drawn one point at a time (Vecchia's approximation).

Each point is regressed on its nearest neighbours among those drawn before it. The points go from
coarse to fine, so that the early ones carry the correlation at long range.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from spatialel.numerics.compiled import kernel
from spatialel.numerics.threads import thread_map
from spatialel.numerics.vecchia import Factor

NEIGHBORS = 30
BITS = 30
_POINTS_PER_JOB = 512


class SequentialRoot(NamedTuple):
    """L with L·L' near the correlations: z_i = Σ_j weights_ij·z[parents_ij] + sd_i·e_i."""

    parents: np.ndarray
    weights: np.ndarray
    std_errors: np.ndarray

    @classmethod
    def inverting(cls, parents: np.ndarray, factor: Factor) -> "SequentialRoot":
        """The inverse of a triangular `factor`. A site whose row is zero stays at zero."""
        diagonal = factor.diagonal
        std_errors = np.divide(1, diagonal, out=np.zeros(len(diagonal)), where=diagonal > 0)
        return cls(parents, -factor.weights * std_errors[:, None], std_errors)

    def times(self, noise: np.ndarray) -> np.ndarray:
        """L·noise."""
        values = np.ascontiguousarray(self.std_errors[:, None] * noise)
        _pass_down(self.parents, self.weights, values)
        return values

    def transposed_times(self, columns: np.ndarray) -> np.ndarray:
        """L'·columns."""
        values = np.array(columns, dtype=float, order="C")
        _pass_up(self.parents, self.weights, values)
        return self.std_errors[:, None] * values


def snapped(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Whole coordinates on a grid just coarse enough to hide rounding, and the grid's step."""
    shifted = points - points.min(axis=0)
    step = float(shifted.max() or 1) / 2 ** (BITS - 1)
    return np.rint(shifted / step).astype(np.int64), step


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


def earlier_neighbors(points: np.ndarray) -> np.ndarray:
    """For each of the distinct `points`, up to `NEIGHBORS` near earlier ones; then -1."""
    parents = np.full((len(points), NEIGHBORS), -1, dtype=np.int32)

    def job(tree: KDTree, start: int) -> None:
        rows = np.arange(start, min(start + _POINTS_PER_JOB, tree.n))
        _, near = tree.query(tree.data[rows], 2 * NEIGHBORS)
        earlier_first = np.argsort(near >= rows[:, None], axis=1, kind="stable")
        near = np.take_along_axis(near, earlier_first[:, :NEIGHBORS], axis=1)
        parents[rows] = np.where(near < rows[:, None], near, -1)

    first = 1
    while first < len(points):
        # Most of the points in this tree come before any point that is looked up in it.
        stop = min(first + first // 4 + NEIGHBORS, len(points))
        thread_map(partial(job, KDTree(points[:stop])), range(first, stop, _POINTS_PER_JOB))
        first = stop
    return parents


@kernel()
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


@kernel()
def _pass_up(parents: np.ndarray, weights: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(values) - 1, 0, -1):
        for j in range(parents.shape[1]):
            for column in range(values.shape[1]):
                values[parents[i, j], column] += weights[i, j] * values[i, column]
