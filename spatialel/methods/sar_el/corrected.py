"""EL for ρ and σ², less the bias that smoothing puts into the score."""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import fdtrc, fdtri

from spatialel.methods.long_tails import skewness
from spatialel.methods.sar_el.design import NODE_SPACING, Design, SmoothingEffects
from spatialel.methods.sar_el.parameters import Parameters
from spatialel.numerics.el.scalar import scalar_statistic
from spatialel.numerics.sar.likelihood import el_reaches


class ScoreParameters(Parameters):
    """EL on c_ii(e_i² - mean e²) + 2e_i·Σ_(j<i) c_ij·e_j - b·e_i².

    Any symmetric C of zero trace makes this a valid equation. C is held at the likeliest ρ:
    were it to follow the ρ under test, the test would lose its power towards 1. The rows are
    taken twice, summing over j < i and over j > i, and the statistic is halved, so that it leans
    less on their order.
    """

    def squares(self, logit: float) -> np.ndarray:
        return self.innovations(logit) ** 2 / self._effects.kept

    def critical_value(self, level: float) -> float:
        return float(fdtri(1, self._freedom, level))

    def p_value(self) -> float:
        return float(fdtrc(1, self._freedom, self.profile(self.process.logit(0))))

    def variance_limits(self, level: float) -> tuple[float, float]:
        """EL on the squares, each with its row's effect on σ̂² by way of ρ̂."""
        root = math.sqrt(2 * self.critical_value(level))
        scores = self._scores(self.estimate)
        scores -= scores.mean()
        lower, upper = map(self.rho, self.logit_limits(level))
        slope = -2 * (self.innovations(self.estimate) @ self.lagged) / self._effects.kept
        effects = scores / np.linalg.norm(scores) * slope * (upper - lower) / root
        rows = np.tile(self.squares(self.estimate) - self.variance, 2) + effects
        shares = np.full((1, len(rows)), 1 / len(rows))
        # Twice the term, as the sample kurtosis of squares falls far short of the true one.
        root *= math.sqrt((1 + 2 * _bartlett_term(rows)) * len(self.design) / self._freedom)
        below, above = el_reaches(shares * rows, shares, root)[0]
        return max(self.variance - below, 0.0), self.variance + above

    def long_tail(self) -> tuple[float, float]:
        """The skewness of the squares, and the growth that it gives the variance of their mean."""
        squares = self.squares(self.estimate)
        if np.ptp(squares) == 0:
            return 0.0, 0.0
        skew = float(skewness(squares))
        return skew, skew / float(squares.std())

    def _score(self, logit: float) -> float:
        return float(self._scores(logit).sum())

    def _profile(self, logit: float) -> float:
        return scalar_statistic(self._scores(logit)) / (2 * self._bartlett)

    def _scores(self, logit: float) -> np.ndarray:
        rho = self.process.rho(logit)
        return np.array([1, -rho, rho**2, -(rho**3)]) @ self._coefficients

    @cached_property
    def _coefficients(self) -> np.ndarray:
        """The rows are cubic in ρ, as e and b are linear in it: the coefficients of (-ρ)^k."""
        pair = np.array([self.residuals, self.lagged])
        diagonal, *sides = self.design.lag_matrix(self._node).centred_sides(pair)

        def form(u: int, v: int) -> np.ndarray:
            products = pair[u] * pair[v]
            own = diagonal * (products - products.mean()) - self._effects.bias * products
            return np.concatenate([own + 2 * pair[u] * side[v] for side in sides])

        coefficients = np.zeros((4, 2 * len(diagonal)))
        coefficients[:3] = form(0, 0), form(0, 1) + form(1, 0), form(1, 1)
        squares = np.array([pair[0] ** 2, 2 * pair[0] * pair[1], pair[1] ** 2])
        coefficients[1:] += self._effects.slope * np.tile(squares, 2)
        return coefficients

    @cached_property
    def _bartlett(self) -> float:
        return 1 + _bartlett_term(self._scores(self.estimate))

    @cached_property
    @abstractmethod
    def _node(self) -> int:
        """Where C is held."""

    @cached_property
    @abstractmethod
    def _effects(self) -> SmoothingEffects: ...

    @cached_property
    @abstractmethod
    def _freedom(self) -> float: ...


class CorrectedParameters(ScoreParameters):
    """With a kernel smoother."""

    def __init__(self, design: Design, bandwidth: float, residuals: np.ndarray) -> None:
        self.bandwidth = bandwidth
        super().__init__(design, residuals, design.process.weights @ residuals)

    @cached_property
    def _node(self) -> int:
        return round(self.likeliest / NODE_SPACING)

    @cached_property
    def _effects(self) -> SmoothingEffects:
        return self.design.smoothing_effects(self._node, self.bandwidth)

    @cached_property
    def _freedom(self) -> float:
        return len(self.design) - float(self.design.smoother(self.bandwidth).leverage.sum()) - 1


def _bartlett_term(doubled_rows: np.ndarray) -> float:
    """Kurtosis / 2n: the share by which long tails inflate the mean of an EL statistic."""
    squares = doubled_rows**2
    return float(squares @ squares / squares.sum() ** 2)
