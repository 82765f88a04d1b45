"""The empirical likelihood ratio for a zero mean."""

import numpy as np
from numpy.typing import ArrayLike

from spatialel.errors import ConvergenceError, InputError
from spatialel.numerics.scalar_el import scalar_statistic


def el_statistic(rows: ArrayLike) -> float:
    """Return -2 log R for the hypothesis that the rows have mean zero.

    Parameters
    ----------
    rows : array_like, shape (n,) or (n, r)

    Returns
    -------
    float
        `inf` where zero lies outside the convex hull of the rows or on its edge.

    Examples
    --------
    >>> el_statistic([1.0, 2.0, 3.0])
    inf
    """
    values = np.asarray(rows, dtype=float)
    if values.ndim not in (1, 2) or values.size == 0 or not np.isfinite(values).all():
        raise InputError("rows must be a non-empty vector or matrix of finite numbers.")
    values = values.reshape(len(values), -1)
    if values.shape[1] == 1:
        return scalar_statistic(np.ascontiguousarray(values[:, 0]))
    scale = np.abs(values).max(axis=0)
    basis, singular, _ = np.linalg.svd(values / np.where(scale > 0, scale, 1), full_matrices=False)
    return _maximise_dual(basis[:, singular > 1e-12 * singular[0]])


def _maximise_dual(rows: np.ndarray) -> float:
    """Damped Newton steps on the self-concordant Σ log(1 + λ'T)."""
    tilt = np.ones(len(rows))
    for _ in range(5000):
        step = np.linalg.lstsq(rows / tilt[:, None], np.ones(len(rows)))[0]
        change = rows @ step
        decrement = np.linalg.norm(change / tilt)
        if decrement < 1e-9:
            return max(float(2 * np.log(tilt).sum()), 0.0)
        tilt += change / (1 + decrement)
        if tilt.min() >= 1 or tilt.max() > 1e13:
            return np.inf
    raise ConvergenceError("The empirical likelihood solver did not converge.")
