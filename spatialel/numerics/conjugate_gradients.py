"""Solving a positive definite system for many columns at once."""

from collections.abc import Callable

import numpy as np

from spatialel.core.errors import ConvergenceError

Operator = Callable[[np.ndarray], np.ndarray]
_MAX_STEPS = 300


def conjugate_gradients(
    matrix: Operator, rough_inverse: Operator, right: np.ndarray, tolerance: float
) -> np.ndarray:
    """matrix⁻¹·right, to a relative `tolerance` in the norm that `rough_inverse` gives."""
    solution, gap = np.zeros_like(right), right.copy()
    direction = rough_inverse(gap)
    size = first = np.einsum("ik,ik->k", gap, direction)
    for _ in range(_MAX_STEPS):
        if not (active := size > tolerance**2 * first).any():
            return solution
        image = matrix(direction)
        step = np.divide(size, np.einsum("ik,ik->k", direction, image), out=0 * size, where=active)
        solution += step * direction
        gap -= step * image
        eased = rough_inverse(gap)
        previous, size = size, np.einsum("ik,ik->k", gap, eased)
        direction = eased + np.divide(size, previous, out=0 * size, where=active) * direction
    raise ConvergenceError("The local contrasts could not be solved for on these locations.")
