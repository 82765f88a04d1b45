"""Finding where a test statistic crosses its critical value."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq


def first_crossing(
    statistic: Callable[[float], float],
    critical: float,
    start: float,
    step: float,
    edge: float | None = None,
    growth: float = 1.5,
    precision: float = 1e-11,
) -> float:
    """Walk out from `start` to the first value where `statistic` reaches `critical`.

    Parameters
    ----------
    step : float
        The first step; its sign gives the direction. Each step is `growth` times the last.
    edge : float, optional
        The end of the parameter space in that direction.
    precision : float
        The tolerance on the crossing, as a share of the first step.

    Returns
    -------
    float
        The crossing; `edge` if the walk gets there first; ±inf if there is neither.
    """

    @cache
    def excess(value: float) -> float:
        # Capped so that the root finder can cope with a statistic that is inf outside the hull.
        return min(statistic(value), 4 * critical + 1) - critical

    inner, first_step = start, abs(step)
    while abs(step) < 1e12 * first_step:
        outer = inner + step
        if edge is not None and (outer - edge) * step >= 0:
            outer = edge
        if excess(outer) >= 0:
            if inner == start and excess(start) >= 0:
                return start
            return float(brentq(excess, inner, outer, xtol=precision * first_step))
        if outer == edge:
            return outer
        inner, step = outer, step * growth
    return float(np.copysign(np.inf, step))
