"""Triangular matrices whose row i has a diagonal entry, and weights on a few earlier `parents`.

Each row of `parents` ends in -1 where it is short.
"""

import numpy as np

from spatialel.numerics.add_row import add_row
from spatialel.numerics.compiled import inlined, kernel

_FAST = {"reassoc", "contract", "arcp", "nsz"}


@kernel()
def after_parents(parents: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The sites in the order `wanted`, but with each site's parents moved ahead of it."""
    order, placed = np.empty_like(wanted), 0
    waiting, seen = np.empty_like(wanted), np.zeros(len(wanted), dtype=np.bool_)
    for first in wanted:
        waiting[0], depth = first, 0 if seen[first] else 1
        while depth:
            site, ready = waiting[depth - 1], True
            seen[site] = True
            for j in range(parents.shape[1]):
                if parents[site, j] >= 0 and not seen[parents[site, j]]:
                    waiting[depth], depth, ready = parents[site, j], depth + 1, False
                    break
            if ready:
                order[placed], placed, depth = site, placed + 1, depth - 1
    return order


@inlined
def _add_outer(
    parents: np.ndarray,
    i: int,
    row: np.ndarray,
    sign: float,
    weights: np.ndarray,
    diagonal: np.ndarray,
    scattered: np.ndarray,
) -> None:
    """Add sign·row·row' among the parents of site i, wherever the pattern has room.

    `scattered` has a zero for -1 and then for each site, and is left so.
    """
    for j in range(parents.shape[1]):
        scattered[parents[i, j] + 1] = row[j]
    scattered[0] = 0
    for j in range(parents.shape[1]):
        parent = parents[i, j]
        if parent >= 0:
            value = sign * row[j]
            diagonal[parent] += value * row[j]
            for k in range(parents.shape[1]):
                weights[parent, k] += value * scattered[np.uint32(parents[parent, k] + 1)]
    for j in range(parents.shape[1]):
        scattered[parents[i, j] + 1] = 0


@kernel(fastmath=_FAST)
def gram_on_pattern(
    parents: np.ndarray, weights: np.ndarray, diagonal: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The entries of A'A that lie on A's pattern."""
    entries, squares, scattered = np.empty_like(weights), diagonal**2, np.zeros(len(parents) + 1)
    for i in range(len(parents)):
        for j in range(parents.shape[1]):
            entries[i, j] = diagonal[i] * weights[i, j]
        _add_outer(parents, i, weights[i], 1.0, entries, squares, scattered)
    return entries, squares


@kernel(fastmath=_FAST, error_model="numpy")
def incomplete_cholesky(
    parents: np.ndarray, weights: np.ndarray, diagonal: np.ndarray, floor: np.ndarray
) -> None:
    """Turn a matrix's entries into L's, from the last site back. No true pivot is below `floor`."""
    scattered = np.zeros(len(parents) + 1)
    for i in range(len(parents) - 1, -1, -1):
        diagonal[i] = np.sqrt(max(diagonal[i], floor[i]))
        for j in range(parents.shape[1]):
            weights[i, j] /= diagonal[i]
        _add_outer(parents, i, weights[i], -1.0, weights, diagonal, scattered)


@kernel(fastmath=_FAST)
def gram_times(
    parents: np.ndarray, weights: np.ndarray, diagonal: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """A'A·columns."""
    product, row = np.zeros_like(columns), np.empty_like(columns[:1])
    for i in range(1, len(parents)):
        for k in range(row.shape[1]):
            row[0, k] = diagonal[i] * columns[i, k]
        for j in range(parents.shape[1]):
            add_row(row, 0, columns, max(parents[i, j], 0), weights[i, j])
        add_row(product, i, row, 0, diagonal[i])
        for j in range(parents.shape[1]):
            add_row(product, max(parents[i, j], 0), row, 0, weights[i, j])
    return product


@kernel(fastmath=_FAST, error_model="numpy")
def gram_solve(
    parents: np.ndarray, weights: np.ndarray, diagonal: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """(L'L)⁻¹·columns."""
    values = columns.copy()
    for i in range(len(parents) - 1, -1, -1):
        for k in range(values.shape[1]):
            values[i, k] /= diagonal[i]
        for j in range(parents.shape[1]):
            add_row(values, max(parents[i, j], 0), values, i, -weights[i, j])
    for i in range(len(parents)):
        for j in range(parents.shape[1]):
            add_row(values, i, values, max(parents[i, j], 0), -weights[i, j])
        for k in range(values.shape[1]):
            values[i, k] /= diagonal[i]
    return values
