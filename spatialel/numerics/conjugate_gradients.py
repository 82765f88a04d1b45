"""Solving a positive definite system for many columns at once."""

from collections.abc import Callable

import numpy as np

from spatialel.core.errors import ConvergenceError

Operator = Callable[[np.ndarray], np.ndarray]
_MAX_STEPS = 300


def conjugate_gradients(
    matrix: Operator,
    preconditioner: Operator,
    right: np.ndarray,
    tolerance: float,
    stop_after: int | None = None,
    rounding: float = 0.0,
) -> np.ndarray:
    """matrix⁻¹·right, to a relative `tolerance` in the norm that `preconditioner` gives.

    `right` has a column for each system, and each rests once it has converged. A singular
    preconditioner confines the solution to its range, and a part of `right` there that is below
    `rounding` of the whole is taken for zero. With `stop_after`, running out of steps is no error.
    """
    solution, residual = np.zeros_like(right), right.copy()
    direction = preconditioner(residual)
    norm = np.einsum("ik,ik->k", residual, direction)
    enough = tolerance**2 * norm
    if rounding:
        enough = np.maximum(enough, rounding**2 * np.einsum("ik,ik->k", right, right))
    for _ in range(stop_after or _MAX_STEPS):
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
    if stop_after:
        return solution
    raise ConvergenceError("The local contrasts could not be solved for on these locations.")
