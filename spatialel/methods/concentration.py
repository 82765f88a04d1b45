"""The warning for a coefficient that rests on one small part of the map."""

import numpy as np

from spatialel.errors import listing
from spatialel.methods.fit import Fit
from spatialel.space.windows import Windows

# Evenly spread data give about 10.
MIN_EFFECTIVE_WINDOWS = 3.5


def effective_windows(fit: Fit) -> np.ndarray:
    """For each coefficient, about how many disjoint default windows carry its Σx̃²."""
    windows = Windows()
    carried = windows.lay_out(fit.locations).sums(fit.unit_sums(fit.influence**2))
    return carried.sum(axis=0) ** 2 / (carried**2).sum(axis=0) / windows.steps**2


def concentration_notes(fit: Fit) -> list[str]:
    """A warning that names the concentrated coefficients, if there are any."""
    few = effective_windows(fit) < MIN_EFFECTIVE_WINDOWS
    if not few.any():
        return []
    return [
        f"Warning: a few windows carry most of the information on "
        f"{listing(np.array(fit.terms)[few])}. If the errors are larger in that part of the map, "
        "the intervals may cover less often than stated."
    ]
