"""Solving a positive definite system for many columns at once."""

from collections.abc import Callable

import numpy as np

from spatialel.core.errors import ConvergenceError

Operator = Callable[[np.ndarray], np.ndarray]
_MAX_STEPS = 300


def conjugate_gradients(
    matrix: Operator, preconditioner: Operator, right: np.ndarray, tolerance: float
) -> np.ndarray:
    """matrix⁻¹·right, to a relative `tolerance` in the norm that `preconditioner` gives.

    `right` has a column for each system, and each rests once it has converged.
    """
    solution, residual = np.zeros_like(right), right.copy()
    direction = preconditioner(residual)
    norm = first = np.einsum("ik,ik->k", residual, direction)
    for _ in range(_MAX_STEPS):
        if not (active := norm > tolerance**2 * first).any():
            return solution
        image = matrix(direction)
        step = np.divide(norm, np.einsum("ik,ik->k", direction, image), out=0 * norm, where=active)
        solution += step * direction
        residual -= step * image
        preconditioned = preconditioner(residual)
        previous, norm = norm, np.einsum("ik,ik->k", residual, preconditioned)
        direction = (
            preconditioned + np.divide(norm, previous, out=0 * norm, where=active) * direction
        )
    raise ConvergenceError("The local contrasts could not be solved for on these locations.")
