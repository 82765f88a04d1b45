"""Solving a positive definite system for many columns at once."""

from collections.abc import Callable

import numpy as np

from spatialel.core.errors import ConvergenceError

Operator = Callable[[np.ndarray], np.ndarray]


def conjugate_gradients(
    matrix: Operator,
    preconditioner: Operator,
    right: np.ndarray,
    tolerance: float,
    negligible: np.ndarray | float = 0.0,
    most_steps: int = 300,
) -> np.ndarray:
    """matrix⁻¹·right, to a relative `tolerance` in the norm that `preconditioner` gives.

    `right` has a column for each system, and each rests once it has converged. A singular
    preconditioner confines the solution to its range. Rounding may then keep a residual from
    falling further, so one whose squared norm is `negligible` has converged too.
    """
    solution, residual = np.zeros_like(right), right.copy()
    direction = preconditioner(residual)
    norm = np.einsum("ik,ik->k", residual, direction)
    enough = np.maximum(tolerance**2 * norm, negligible)
    for _ in range(most_steps):
        if not (active := norm > enough).any():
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
