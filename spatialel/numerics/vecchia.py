"""Vecchia's factorisation: a precision Q ≈ A'A, from kriging each site on a few earlier ones.

Row i of A is site i less its best prediction from its `parents`, over that prediction's standard
error. Each row of `parents` ends in -1 where it is short.
"""

from typing import NamedTuple

import numpy as np

from spatialel.numerics.compiled import inlined, kernel
from spatialel.numerics.threads import thread_map

# Keeps a smooth field's correlation matrix invertible where points nearly coincide.
NUGGET = 1e-8
_SITES_PER_JOB = 2048


class Variogram(NamedTuple):
    """Var(f_i - f_j) at a distance d, which follows a globe of radius 1 / `curvature` if not 0.

    For a walk it is d to the `power`. With a `rate` the field is stationary with mean zero, and its
    correlation is exp(-rate·d), times 1 + rate·d if it is `smooth` (Matérn 3/2).
    """

    curvature: float = 0.0
    power: float = 1.0
    rate: float = 0.0
    smooth: bool = False


class Factor(NamedTuple):
    """A triangular matrix: `weights`, shaped as the sites' parents, and each site's `diagonal`."""

    weights: np.ndarray
    diagonal: np.ndarray


def vecchia_factor(points: np.ndarray, parents: np.ndarray, variogram: Variogram) -> Factor:
    """A, for distinct `points` that each come after their parents. A walk's first row is zero."""
    factor = Factor(np.zeros(parents.shape), np.zeros(len(points)))
    shape = np.array(variogram, dtype=float)
    thread_map(
        lambda first: _krige(points, shape, first, first + _SITES_PER_JOB, parents, *factor),
        range(0 if variogram.rate else 1, len(points), _SITES_PER_JOB),
    )
    return factor


@inlined
def _step_variance(points: np.ndarray, a: int, b: int, shape: np.ndarray) -> float:
    """Var(f_a - f_b), for `shape` holding a `Variogram`. The site -1 is the field's mean."""
    curvature, power, rate, smooth = shape[0], shape[1], shape[2], shape[3]
    if a == b:
        return 0.0
    if a < 0 or b < 0:
        return 1 + NUGGET
    squared = 0.0
    for axis in range(points.shape[1]):
        squared += (points[a, axis] - points[b, axis]) ** 2
    chord, half = np.sqrt(squared), squared * curvature**2 / 4
    if half < 1e-3:  # the series of arcsin, which is quicker
        distance = chord * (1 + half * (1 / 6 + half * 3 / 40))
    else:
        distance = 2 * np.arcsin(min(np.sqrt(half), 1.0)) / curvature
    if rate > 0:
        return 2 * (1 + NUGGET - np.exp(-rate * distance) * (1 + smooth * rate * distance))
    return distance if power == 1 else distance**power


@kernel(fastmath={"reassoc", "contract", "arcp", "nsz"}, error_model="numpy")
def _krige(
    points: np.ndarray,
    shape: np.ndarray,
    first: int,
    stop: int,
    parents: np.ndarray,
    weights: np.ndarray,
    diagonal: np.ndarray,
) -> None:
    """Fill rows `first` to `stop` of A by ordinary kriging.

    With C the covariance of the steps from site i to its parents and C·s = 1, the weights are
    s / Σs and the error's variance is 1 / Σs. A stationary field's mean is one more parent.
    """
    most = parents.shape[1] + 1
    cholesky, towards, solved = np.empty((most, most)), np.empty(most), np.empty(most)
    known = np.empty(most, dtype=np.int64)
    for i in range(first, min(stop, len(points))):
        real = (parents[i] >= 0).sum()
        count = real + (shape[2] > 0)
        for j in range(count):
            known[j] = parents[i, j] if j < real else -1
            towards[j] = _step_variance(points, i, known[j], shape)
            for k in range(j + 1):
                apart = _step_variance(points, known[j], known[k], shape)
                total = (towards[j] + towards[k] - apart) / 2
                for m in range(k):
                    total -= cholesky[j, m] * cholesky[k, m]
                cholesky[j, k] = (
                    total / cholesky[k, k] if k < j else np.sqrt(max(total, 1e-12 * towards[j]))
                )
            total = 1.0
            for m in range(j):
                total -= cholesky[j, m] * solved[m]
            solved[j] = total / cholesky[j, j]
        for j in range(count - 1, -1, -1):
            solved[j] /= cholesky[j, j]
            for m in range(j):
                solved[m] -= cholesky[j, m] * solved[j]
        diagonal[i] = np.sqrt(solved[:count].sum())
        for j in range(real):
            weights[i, j] = -solved[j] / diagonal[i]
