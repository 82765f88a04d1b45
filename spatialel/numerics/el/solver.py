"""The empirical likelihood ratio for a zero mean, and the weights behind it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spatialel.core.errors import ConvergenceError, InputError
from spatialel.numerics.el import newton
from spatialel.numerics.el.scalar import scalar_statistic, scalar_statistics

# A weight this many times below 1/n suggests that zero lies on the edge of the hull.
_SUSPECT_TILT = 1e11


@dataclass(frozen=True, eq=False)
class Solution:
    """-2 log R and each row's weight; inf and None where zero is not inside the hull."""

    statistic: float
    weights: np.ndarray | None


def el_statistic(rows: ArrayLike) -> float:
    """Return -2 log R for the hypothesis that the rows have mean zero.

    Parameters
    ----------
    rows : array_like, shape (n,) or (n, r)
        A column that is a combination of the others adds nothing and is ignored.

    Returns
    -------
    float
        `inf` where zero lies outside the convex hull of the rows or on its edge. With several
        columns, zero counts as on the edge within about 1e-11 of the columns' range.

    Raises
    ------
    ConvergenceError
        If the solver stops short of the solution.

    Examples
    --------
    >>> round(el_statistic([-1.0, 2.0]), 4)
    0.2356
    >>> el_statistic([1.0, 2.0, 3.0])
    inf
    """
    values = _scaled(rows)
    # The scalar kernel multiplies runs of tilts, which overflows where one side is this lopsided.
    if values.shape[1] == 1 and min(values.max(), -values.min()) > 1e-15:
        return scalar_statistic(np.ascontiguousarray(values[:, 0]))
    return solve_el(values).statistic


def solve_el(rows: ArrayLike) -> Solution:
    """The most even weights under which the rows have mean zero.

    Examples
    --------
    >>> solve_el([-1.0, 2.0]).weights.round(4)
    array([0.6667, 0.3333])
    """
    values = _scaled(rows)
    # Whether zero is in the hull does not depend on the rows' lengths, so nor does the rank.
    lengths = np.abs(values).max(axis=1, keepdims=True)
    directions = values / np.where(lengths > 0, lengths, 1)
    _, singular, axes = np.linalg.svd(directions, full_matrices=False)
    real = singular > 1e-12 * singular[0]
    whiten = axes[real].T / singular[real]
    tilt = np.empty(len(values))
    for limit in (_SUSPECT_TILT, 1e140):
        columns = np.ascontiguousarray((values @ whiten).T)
        status = newton.maximise_dual(columns, tilt, limit, newton.MAX_STEPS)
        if status == newton.SOLVED:
            return Solution(max(2 * float(np.log(tilt).sum()), 0.0), 1 / (len(tilt) * tilt))
        if status == newton.OUTSIDE or not _surrounds_zero(directions @ whiten):
            return Solution(np.inf, None)
    raise ConvergenceError("The empirical likelihood solver did not converge.")


def el_statistics(samples: np.ndarray) -> np.ndarray:
    """`el_statistic` of each of many simulated samples, shaped (samples, rows, equations)."""
    count, size, equations = samples.shape
    if equations <= 1:
        return scalar_statistics(samples[..., 0].copy()) if equations else np.zeros(count)
    columns = np.array(samples.swapaxes(1, 2), dtype=float, order="C")
    tilts = np.empty((count, size))
    statuses = np.array(
        [
            newton.maximise_dual(one, tilt, _SUSPECT_TILT, newton.MAX_STEPS)
            for one, tilt in zip(columns, tilts, strict=True)
        ]
    )
    statistics = np.maximum(2 * np.log(tilts).sum(axis=1), 0)
    statistics[statuses == newton.OUTSIDE] = np.inf
    for doubtful in np.flatnonzero(statuses > newton.OUTSIDE):
        statistics[doubtful] = solve_el(samples[doubtful]).statistic
    return statistics


def relaxed_el(rows: np.ndarray, slack: float = 1e-4) -> tuple[float, np.ndarray]:
    """A stand-in for -2 log R that is finite everywhere, and its gradient in the rows.

    Extra rows at ±`slack` on each axis keep zero in the hull, so an optimiser that strays outside
    is led back. For columns of unit spread, the value inside is off by about `slack`²·|λ|².
    """
    size, count = rows.shape
    columns = np.empty((count, size + 2 * count))
    columns[:, :size] = rows.T
    columns[:, size : size + count] = slack * np.eye(count)
    columns[:, size + count :] = -slack * np.eye(count)
    tilt = np.empty(columns.shape[1])
    if newton.maximise_dual(columns, tilt, 1e140, newton.MAX_STEPS) != newton.SOLVED:
        raise ConvergenceError("The empirical likelihood solver did not converge.")
    multiplier = (tilt[size : size + count] - tilt[size + count :]) / (2 * slack)
    return 2 * float(np.log(tilt).sum()), np.outer(2 / tilt[:size], multiplier)


def _scaled(rows: ArrayLike) -> np.ndarray:
    """The rows as a matrix whose columns reach ±1."""
    try:
        values = np.asarray(rows)
        values = values.astype(float, copy=False) if values.dtype.kind in "biufO" else np.empty(0)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim not in (1, 2) or values.size == 0 or not np.isfinite(values).all():
        raise InputError("rows must be a non-empty vector or matrix of finite numbers.")
    values = values.reshape(len(values), -1)
    reach = np.abs(values).max(axis=0)
    return values / np.where(reach > 0, reach, 1)


def _surrounds_zero(rows: np.ndarray) -> bool:
    """Whether no direction has every row on one side of zero, by a linear program."""
    from scipy.optimize import linprog

    rows = rows / np.abs(rows).max()
    found = linprog(-rows.sum(axis=0), A_ub=-rows, b_ub=np.zeros(len(rows)), bounds=(-1, 1))
    if not found.success:
        raise ConvergenceError("Could not decide whether zero lies in the hull of the rows.")
    return bool(-found.fun < 1e-6)
