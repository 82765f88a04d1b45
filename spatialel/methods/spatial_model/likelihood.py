"""Gaussian maximum likelihood, and the covariance that holds for normal errors of one variance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import qr, solve_triangular

from spatialel.core.errors import InputError
from spatialel.methods.spatial_model.design import Design
from spatialel.numerics.sar.multiplier import Multiplier
from spatialel.numerics.sar.search import (
    HIGHEST_LOGIT,
    LOWEST_LOGIT,
    at_edge,
    least_on_grid,
    within_range,
)

_GRID = np.linspace(LOWEST_LOGIT, HIGHEST_LOGIT, 20)


@dataclass(frozen=True, eq=False)
class Solution:
    """Least squares on the data as filtered at one ρ, which is 0 for a model that has none.

    The coefficients are `influence.T` times the filtered outcome, and `basis` spans the filtered
    regressors. `residuals` estimate the innovations, times the design's scale.
    """

    design: Design
    outcome: np.ndarray
    rho: float
    coefficients: np.ndarray
    residuals: np.ndarray
    basis: np.ndarray
    influence: np.ndarray

    @cached_property
    def multiplier(self) -> Multiplier:
        return self.design.multiplier(self.rho)

    @property
    def parameters(self) -> np.ndarray:
        """In the order of `design.terms`."""
        return np.r_[self.coefficients, self.rho] if self.design.has_rho else self.coefficients

    @property
    def at_edge(self) -> bool:
        """Whether ρ has run to an end of the range that is searched."""
        return at_edge(self.design.process.logit(self.rho), margin=0.01)

    @property
    def variance(self) -> float:
        return float(np.mean(self.residuals**2))

    @property
    def log_likelihood(self) -> float:
        jacobian = np.log(self.design.scale).sum()
        if self.design.has_rho:
            jacobian += self.multiplier.log_determinant
        return float(jacobian - len(self.design) / 2 * (np.log(2 * np.pi * self.variance) + 1))

    def residualize(self, columns: np.ndarray) -> np.ndarray:
        return columns - self.basis @ (self.basis.T @ columns)

    def expected_lag(self) -> np.ndarray:
        """The mean of what ρ multiplies: GXβ if that is Wy, and zero if it is the errors' lag."""
        if not self.design.lags_outcome:
            return np.zeros(len(self.design))
        return self.multiplier.times(self.design.columns @ self.coefficients[:, None])[:, 0]


def solve_at(design: Design, outcome: np.ndarray, rho: float) -> Solution:
    """The best coefficients for this ρ. `outcome` has been multiplied by the design's scale."""
    filtered = outcome - rho * design.lag(outcome)
    basis, triangle = qr(design.columns - rho * design.filtered_part, mode="economic")
    influence = solve_triangular(triangle, basis.T).T
    residuals = filtered - basis @ (basis.T @ filtered)
    return Solution(design, outcome, rho, influence.T @ filtered, residuals, basis, influence)


def maximise(design: Design, outcome: np.ndarray) -> Solution:
    """The maximum likelihood estimates. ρ is left at the end of its range if it runs there."""
    plain = _checked(solve_at(design, outcome, 0.0))
    if not design.has_rho:
        return plain
    process, squares = design.process, _SumOfSquares(design, outcome)

    def least(logits: np.ndarray) -> float:
        losses = [squares.loss(rho) for rho in process.rho(logits)] - process.log_determinant(
            logits
        )
        return float(least_on_grid(logits, losses[None])[0][0])

    coarse = least(_GRID)
    low, high = within_range(coarse - 0.4), within_range(coarse + 0.4)
    rho = float(process.rho(least(np.linspace(low, high, 17))))
    # The process interpolates log|A|, so finish with Newton steps on the exact one.
    for _ in range(8):
        found = _checked(solve_at(design, outcome, rho))
        trace, trace_of_square = found.multiplier.traces
        room = min(1 - rho, rho - process.lowest)
        below, at, above = (squares.loss(rho + h * room) for h in (-1e-4, 0, 1e-4))
        slope = (above - below) / (2e-4 * room) + trace
        curvature = (above + below - 2 * at) / (1e-4 * room) ** 2 + trace_of_square
        better = held_in_range(design, rho - slope / curvature) if curvature > 0 else rho
        if abs(better - rho) < 1e-7 * room:
            break
        rho = better
    return found


def held_in_range(design: Design, rho: float) -> float:
    """`rho`, or the nearer end of the range that is searched."""
    return float(np.clip(rho, *design.process.rho(_GRID[[0, -1]])))


def normal_covariance(found: Solution) -> np.ndarray:
    """The inverse of the expected information; for SLX, that of least squares."""
    n, count = found.influence.shape
    given_rho = found.variance * found.influence.T @ found.influence
    if not found.design.has_rho:
        return given_rho * n / (n - count)
    trace, trace_of_square = found.multiplier.traces
    lag = found.expected_lag()
    information = trace_of_square + found.multiplier.sum_of_squares() - 2 * trace**2 / n
    information += (found.residualize(lag) ** 2).sum() / found.variance
    direction = np.r_[-found.influence.T @ lag, 1]
    return np.pad(given_rho, (0, 1)) + np.outer(direction, direction) / information


class _SumOfSquares:
    """The residuals' sum of squares at any ρ, from a triangular factor with no more n in it."""

    def __init__(self, design: Design, outcome: np.ndarray) -> None:
        self.n = len(design)
        plain = np.column_stack([design.columns, outcome])
        lagged = np.column_stack([design.filtered_part, design.lag(outcome)])
        self.plain, self.lagged = np.hsplit(np.linalg.qr(np.hstack([plain, lagged]), "r"), 2)

    def loss(self, rho: float) -> float:
        """Minus the concentrated log-likelihood, but for log|A| and a constant."""
        root = float(np.asarray(np.linalg.qr(self.plain - rho * self.lagged, "r"))[-1, -1])
        return self.n * float(np.log(max(abs(root), 1e-300)))


def _checked(found: Solution) -> Solution:
    centred = found.outcome - found.design.scale * np.mean(found.outcome * found.design.scale)
    if np.linalg.norm(found.residuals) <= 1e-6 * np.linalg.norm(centred):
        raise InputError(
            f"The model fits {found.design.sample.outcome_name!r} exactly, which leaves no error "
            "to measure. Is the outcome, or a copy of it, among the regressors?"
        )
    return found
