"""Triangular matrices whose row i has a diagonal entry, and weights on a few earlier `parents`.

Each row of `parents` ends in -1 where it is short.
"""

import numpy as np
from numba import njit

_FAST = {"reassoc", "contract", "arcp", "nsz"}


@njit(inline="always")
def _distance(points: np.ndarray, a: int, b: int, curvature: float) -> float:
    squared = 0.0
    for axis in range(points.shape[1]):
        squared += (points[a, axis] - points[b, axis]) ** 2
    chord, half = np.sqrt(squared), squared * curvature**2 / 4
    if half < 1e-3:  # the series of arcsin, which is quicker
        return chord * (1 + half * (1 / 6 + half * 3 / 40))
    return 2 * np.arcsin(min(np.sqrt(half), 1.0)) / curvature


@njit(nogil=True, cache=True, fastmath=_FAST, error_model="numpy")
def krige(
    points: np.ndarray,
    curvature: float,
    first: int,
    stop: int,
    parents: np.ndarray,
    weights: np.ndarray,
    diagonal: np.ndarray,
) -> None:
    """Fill rows `first` to `stop` of A: each site less its best prediction, over its error."""
    most = parents.shape[1]
    factor, towards, solved = np.empty((most, most)), np.empty(most), np.empty(most)
    for i in range(first, min(stop, len(points))):
        count = (parents[i] >= 0).sum()
        # The Cholesky factor of the covariance of the steps from site i to its parents.
        for j in range(count):
            towards[j] = _distance(points, i, parents[i, j], curvature)
            for k in range(j + 1):
                apart = _distance(points, parents[i, j], parents[i, k], curvature)
                total = (towards[j] + towards[k] - apart) / 2
                for m in range(k):
                    total -= factor[j, m] * factor[k, m]
                factor[j, k] = (
                    total / factor[k, k] if k < j else np.sqrt(max(total, 1e-12 * towards[j]))
                )
            total = 1.0
            for m in range(j):
                total -= factor[j, m] * solved[m]
            solved[j] = total / factor[j, j]
        for j in range(count - 1, -1, -1):
            solved[j] /= factor[j, j]
            for m in range(j):
                solved[m] -= factor[j, m] * solved[j]
        diagonal[i] = np.sqrt(solved[:count].sum())
        for j in range(count):
            weights[i, j] = -solved[j] / diagonal[i]


@njit(inline="always")
def _add_outer(
    parents: np.ndarray,
    i: int,
    row: np.ndarray,
    sign: float,
    weights: np.ndarray,
    diagonal: np.ndarray,
    spread: np.ndarray,
) -> None:
    """Add sign·row·row' among the parents of site i, wherever the pattern has room.

    `spread` has a zero for each site and one more for -1, and is left so.
    """
    for j in range(parents.shape[1]):
        spread[parents[i, j]] = row[j]
    spread[-1] = 0
    for j in range(parents.shape[1]):
        parent = parents[i, j]
        if parent >= 0:
            value = sign * row[j]
            diagonal[parent] += value * row[j]
            for k in range(parents.shape[1]):
                weights[parent, k] += value * spread[parents[parent, k]]
    for j in range(parents.shape[1]):
        spread[parents[i, j]] = 0


@njit(nogil=True, cache=True, fastmath=_FAST)
def gram_on_pattern(
    parents: np.ndarray, weights: np.ndarray, diagonal: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The entries of A'A that lie on A's pattern."""
    entries, squares, spread = np.empty_like(weights), diagonal**2, np.zeros(len(parents) + 1)
    for i in range(len(parents)):
        for j in range(parents.shape[1]):
            entries[i, j] = diagonal[i] * weights[i, j]
        _add_outer(parents, i, weights[i], 1.0, entries, squares, spread)
    return entries, squares


@njit(nogil=True, cache=True, fastmath=_FAST, error_model="numpy")
def incomplete_cholesky(
    parents: np.ndarray, weights: np.ndarray, diagonal: np.ndarray, floor: np.ndarray
) -> None:
    """Turn a matrix's entries into L's, from the last site back. No true pivot is below `floor`."""
    spread = np.zeros(len(parents) + 1)
    for i in range(len(parents) - 1, -1, -1):
        diagonal[i] = np.sqrt(max(diagonal[i], floor[i]))
        for j in range(parents.shape[1]):
            weights[i, j] /= diagonal[i]
        _add_outer(parents, i, weights[i], -1.0, weights, diagonal, spread)


@njit(nogil=True, cache=True, fastmath=_FAST)
def gram_times(
    parents: np.ndarray, weights: np.ndarray, diagonal: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """A'A·columns."""
    product, row = np.zeros_like(columns), np.empty(columns.shape[1])
    for i in range(1, len(parents)):
        for k in range(len(row)):
            row[k] = diagonal[i] * columns[i, k]
        for j in range(parents.shape[1]):
            parent, weight = max(parents[i, j], 0), weights[i, j]
            for k in range(len(row)):
                row[k] += weight * columns[parent, k]
        for k in range(len(row)):
            product[i, k] += diagonal[i] * row[k]
        for j in range(parents.shape[1]):
            parent, weight = max(parents[i, j], 0), weights[i, j]
            for k in range(len(row)):
                product[parent, k] += weight * row[k]
    return product


@njit(nogil=True, cache=True, fastmath=_FAST, error_model="numpy")
def gram_solve(
    parents: np.ndarray, weights: np.ndarray, diagonal: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """(L'L)⁻¹·columns."""
    values, row = columns.copy(), np.empty(columns.shape[1])
    for i in range(len(parents) - 1, -1, -1):
        for k in range(len(row)):
            row[k] = values[i, k] = values[i, k] / diagonal[i]
        for j in range(parents.shape[1]):
            parent, weight = max(parents[i, j], 0), weights[i, j]
            for k in range(len(row)):
                values[parent, k] -= weight * row[k]
    for i in range(len(parents)):
        for k in range(len(row)):
            row[k] = values[i, k]
        for j in range(parents.shape[1]):
            parent, weight = max(parents[i, j], 0), weights[i, j]
            for k in range(len(row)):
                row[k] -= weight * values[parent, k]
        for k in range(len(row)):
            values[i, k] = row[k] / diagonal[i]
    return values
