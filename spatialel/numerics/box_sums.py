"""Sums over every box of a grid, at a cost that does not depend on the size of the box."""

from collections.abc import Sequence

import numpy as np


def box_sums(grid: np.ndarray, box: Sequence[int]) -> np.ndarray:
    """The sum over each box that fits in the leading axes of `grid`, by its lowest corner.

    Examples
    --------
    >>> box_sums(np.arange(6.0).reshape(2, 3), (2, 2))
    array([[ 8., 12.]])
    """
    for axis, side in enumerate(box):
        if side > 1:
            running = np.cumsum(grid, axis=axis).swapaxes(0, axis)
            sums = running[side - 1 :].copy(order="K")
            sums[1:] -= running[:-side]
            grid = sums.swapaxes(0, axis)
    return grid


def overhanging_sums(grid: np.ndarray, box: Sequence[int]) -> np.ndarray:
    """`box_sums`, with the boxes that hang over the edge too."""
    margins = [(side - 1, side - 1) for side in box] + [(0, 0)] * (grid.ndim - len(box))
    return box_sums(np.pad(grid, margins), box)
