"""Moran's I, for values or for the residuals of a regression."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import ndtr

from spatialel.core.errors import InputError


@dataclass(frozen=True)
class Moran:
    """Moran's I, its mean under independence, and the two-sided normal test of independence."""

    statistic: float
    expected: float
    z: float
    p_value: float


def morans_i(values: ArrayLike, weights: sparse.sparray, basis: np.ndarray | None = None) -> Moran:
    """Moran's I of `values`, with the moments of Cliff and Ord for normal errors.

    Parameters
    ----------
    values : array_like, shape (n,)
    weights : sparse array, shape (n, n)
    basis : ndarray, shape (n, k), optional
        Orthonormal columns that span the regressors, which are taken out of `values`.
        By default only the mean is.
    """
    values = np.asarray(values, dtype=float)
    n = len(values)
    basis = np.full((n, 1), n**-0.5) if basis is None else basis
    residuals = values - basis @ (basis.T @ values)
    if weights.sum() == 0:
        raise InputError("No row has a neighbour, so there is no Moran's I. Use 'knn' neighbours.")
    scaled = (weights + weights.T) * (n / weights.sum() / 2)
    lagged_basis = scaled @ basis
    inner = basis.T @ lagged_basis
    freedom = n - basis.shape[1]
    trace = scaled.diagonal().sum() - np.trace(inner)
    trace_of_square = scaled.multiply(scaled).sum() - 2 * (lagged_basis**2).sum() + (inner**2).sum()
    expected = trace / freedom
    variance = (2 * trace_of_square + trace**2) / (freedom * (freedom + 2)) - expected**2
    statistic = residuals @ (scaled @ residuals) / (residuals @ residuals)
    # Where every row neighbours every other, I is a constant and there is nothing to test.
    z = (statistic - expected) / np.sqrt(variance) if variance > 1e-14 else np.nan
    return Moran(float(statistic), float(expected), float(z), float(2 * ndtr(-abs(z))))


def pooled_morans_i(
    centred: np.ndarray, weights: sparse.sparray, places: np.ndarray, periods: np.ndarray
) -> Moran:
    """Moran's I over all periods, for values that are `centred` and linked only within periods.

    A place's values may be correlated in any way over time, so periods are not independent
    evidence. The test's variance is the sum of squares of what each pair of places contributes.
    """
    links = sparse.coo_array(weights)
    first, second = links.coords
    sizes = np.bincount(periods)
    # Centring makes a product of two independent values negative on average.
    bias = -np.bincount(periods, centred**2) / np.maximum(sizes * (sizes - 1), 1)
    means = links.data * bias[periods[first]]
    products = links.data * centred[first] * centred[second]
    ends = np.sort([places[first], places[second]], axis=0)
    pairs = sparse.coo_array((products - means, ends)).tocsr().data
    z = pairs.sum() / np.linalg.norm(pairs)
    scale = len(centred) / links.data.sum() / (centred @ centred)
    statistic, expected = scale * products.sum(), scale * means.sum()
    return Moran(float(statistic), float(expected), float(z), float(2 * ndtr(-abs(z))))
