"""REML for y = Zθ + R with SAR errors, where blocks of θ have the prior N(0, σ²/λ_j).

With A = I - ρW, M = Z'A'AZ and P the diagonal of the penalties λ_j, θ̂ = (M + P)⁻¹Z'A'Ay and

    deviance = (n - q)·log(|A(y - Zθ̂)|² + θ̂'Pθ̂) + log|M + P| - Σ k_j·log λ_j - 2·log|A|

for q unpenalised columns and k_j in block j. M is quadratic in ρ, so the search never sees a row.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.optimize import minimize_scalar

from spatialel.numerics.sar.autoregression import Autoregression
from spatialel.numerics.sar.search import LOWEST_LOGIT

# The penalties that are tried, as multiples of a block's largest eigenvalue. The first leaves a
# straight line.
_LADDER = np.geomspace(1e4, 1e-8, 121)
# Nearer to ρ = 1 than the last of these, the curve's height is lost in rounding.
_LOGITS = np.linspace(LOWEST_LOGIT, 6.0, 10)
_MAX_SWEEPS, _SETTLED = 30, 0.15


class Block(NamedTuple):
    """One penalised block, with everything else fitted at its present penalty.

    Along the `vectors` the block's information is `values`, and the data's products with it are
    `scores`, so its coefficients are scores / (values + λ). `squares` is the penalised sum of
    squares without the block, on `degrees` of freedom.
    """

    values: np.ndarray
    vectors: np.ndarray
    scores: np.ndarray
    squares: float
    degrees: int

    @property
    def ladder(self) -> np.ndarray:
        return _LADDER * max(self.values[-1], 1e-9)

    def gains(self, squared_scores: np.ndarray, squares: np.ndarray | float) -> np.ndarray:
        """The deviance saved by each penalty on the `ladder`, for each row of `squared_scores`."""
        ladder = self.ladder
        explained = squared_scores @ (1 / (self.values[:, None] + ladder)) / squares
        costs = np.log1p(self.values[:, None] / ladder).sum(axis=0)
        return -self.degrees * np.log1p(-np.minimum(explained, 1 - 1e-14)) - costs

    @property
    def own_gains(self) -> np.ndarray:
        return self.gains(self.scores**2, self.squares)

    def best_penalty(self) -> float:
        """The top of a parabola through the best three on the ladder."""
        gains, ladder = self.own_gains, self.ladder
        if not 0 < (best := int(gains.argmax())) < len(gains) - 1:
            return float(ladder[best])
        left, middle, right = gains[best - 1 : best + 2]
        shift = (right - left) / (2 * (2 * middle - left - right) + 1e-300)
        return float(ladder[best] * (ladder[1] / ladder[0]) ** shift)


class Solution(NamedTuple):
    """The fit at one `logit` of ρ: each column's penalty, θ̂, (M + P)⁻¹, M, and each block."""

    logit: float
    penalties: np.ndarray
    coefficients: np.ndarray
    inverse: np.ndarray
    information: np.ndarray
    blocks: list[Block]

    @property
    def parameters(self) -> np.ndarray:
        """Each column's part in the trace of the hat matrix."""
        return 1 - self.inverse.diagonal() * self.penalties


class PenalisedGLS:
    """`columns` holds the unpenalised columns of Z, then blocks of these `sizes`, and then y."""

    def __init__(self, process: Autoregression, columns: np.ndarray, sizes: Sequence[int]) -> None:
        self.process, self.sizes = process, list(sizes)
        self.powers = products_by_power(columns, process.weights @ columns)
        self.free = columns.shape[1] - 1 - sum(sizes)
        self.degrees = len(columns) - self.free
        ends = np.cumsum([0, *sizes])
        self._places = [np.arange(a, b) for a, b in pairwise(ends)]

    def likeliest(self) -> Solution:
        """ρ and the penalties by REML, from a grid since a surface can give ρ two peaks."""
        penalties = self.powers[0].diagonal()[self.free : -1].max() * np.ones(len(self.sizes))

        def deviance(logit: float) -> float:
            return self.deviance(logit, penalties)

        best = int(np.argmin([deviance(logit) for logit in _LOGITS]))
        bounds = _LOGITS[max(best - 1, 0)], _LOGITS[min(best + 1, len(_LOGITS) - 1)]
        logit = minimize_scalar(deviance, bounds=bounds, options={"xatol": 2e-3}).x
        return self._solution(float(logit), penalties)

    def at(self, logit: float, near: Solution) -> Solution:
        """The fit at another ρ, with its own penalties."""
        return self._solution(logit, near.penalties[[self.free + p[0] for p in self._places]])

    def deviance(self, logit: float, penalties: np.ndarray) -> float:
        """The least over the penalties, one for each block, which start and end in `penalties`."""
        reduced, log_determinant = self._reduced(logit)
        self._settle(reduced, penalties)
        diagonal = np.repeat(penalties, self.sizes)
        bends, cross = reduced[:-1, :-1] + np.diag(diagonal), reduced[:-1, -1]
        squares = max(reduced[-1, -1] - cross @ np.linalg.solve(bends, cross), 1e-300)
        log_determinant += np.linalg.slogdet(bends)[1] - np.log(diagonal).sum()
        # The intercept's column fades as 1 - ρ, which cancels the wall that log|A| puts at ρ = 1.
        # Half of that is given back, so that a small map does not run to the edge.
        wall = np.log(1 - self.process.rho(logit)) + 2 * self.process.log_determinant(logit)
        return float(self.degrees * np.log(squares) + log_determinant - wall)

    def _solution(self, logit: float, penalties: np.ndarray) -> Solution:
        gram, reduced = self._gram(logit), self._reduced(logit)[0]
        self._settle(reduced, penalties)
        diagonal = np.r_[np.zeros(self.free), np.repeat(penalties, self.sizes)]
        root = cholesky(gram[:-1, :-1] + np.diag(diagonal), lower=True), True
        inverse = cho_solve(root, np.eye(len(diagonal)))
        blocks = [self._block(reduced, penalties, j) for j in range(len(self.sizes))]
        coefficients = cho_solve(root, gram[:-1, -1])
        return Solution(logit, diagonal, coefficients, inverse, gram[:-1, :-1], blocks)

    def _gram(self, logit: float) -> np.ndarray:
        rho, (constant, linear, square) = self.process.rho(logit), self.powers
        return constant + rho * (rho * square - linear)

    def _reduced(self, logit: float) -> tuple[np.ndarray, float]:
        """The blocks' and y's products net of the unpenalised columns, and the latter's log|M|."""
        gram, free = self._gram(logit), self.free
        root = np.linalg.cholesky(gram[:free, :free])
        cross = solve_triangular(root, gram[:free, free:], lower=True, check_finite=False)
        return gram[free:, free:] - cross.T @ cross, 2 * float(np.log(root.diagonal()).sum())

    def _settle(self, reduced: np.ndarray, penalties: np.ndarray) -> None:
        """Give each block in turn its best penalty, until none moves."""
        for _ in range(_MAX_SWEEPS):
            before = penalties.copy()
            for j in range(len(penalties)):
                penalties[j] = self._block(reduced, penalties, j).best_penalty()
            if len(penalties) == 1 or np.abs(np.log(penalties / before)).max() < _SETTLED:
                return

    def _block(self, reduced: np.ndarray, penalties: np.ndarray, j: int) -> Block:
        if len(penalties) > 1:
            own = np.append(self._places[j], len(reduced) - 1)
            rest = np.concatenate(self._places[:j] + self._places[j + 1 :])
            others = reduced[rest[:, None], rest] + np.diag(np.repeat(penalties, self.sizes)[rest])
            cross = reduced[rest[:, None], own]
            reduced = reduced[own[:, None], own] - cross.T @ np.linalg.solve(others, cross)
        values, vectors = np.linalg.eigh(reduced[:-1, :-1])
        scores, squares = reduced[:-1, -1] @ vectors, max(reduced[-1, -1], 1e-300)
        return Block(np.maximum(values, 0), vectors, scores, squares, self.degrees)


def products_by_power(
    columns: np.ndarray, lagged: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """The weighted cross-products of `columns - ρ·lagged`: the coefficients of 1, -ρ and ρ²."""
    left, left_lagged = (v.T if weights is None else v.T * weights for v in (columns, lagged))
    mixed = left @ lagged
    return np.array([left @ columns, mixed + mixed.T, left_lagged @ lagged])
