"""The sizes τ of noise at which a walk's likelihood is computed, and the curve between them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# Each noise is this many times the last: a judgement.
_RATIO = 4.0


def noise_ladder(least: float, most: float) -> np.ndarray:
    """Rising values, from `least` to the first that reaches `most`."""
    return least * _RATIO ** np.arange(np.ceil(np.log(most / least) / np.log(_RATIO)) + 1)


def curve_through(noises: np.ndarray, values: ArrayLike) -> Any:
    """A cubic spline in log τ through `values`, which have a row for each of `noises`."""
    from scipy.interpolate import CubicSpline  # slow to load, and SCPC alone does not need it

    return CubicSpline(np.log(noises), values)


def finer(noises: np.ndarray, values: ArrayLike, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """log τ at so many `steps` from each of `noises` to the next, and that curve there."""
    logs = np.linspace(np.log(noises[0]), np.log(noises[-1]), steps * (len(noises) - 1) + 1)
    return logs, curve_through(noises, values)(logs)
