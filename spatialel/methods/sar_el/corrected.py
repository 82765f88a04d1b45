"""EL for ρ and σ², less the bias that smoothing puts into the score."""

import math
from functools import cached_property

import numpy as np
from scipy.special import fdtrc, fdtri

from spatialel.methods.sar_el.design import NODE_SPACING
from spatialel.methods.sar_el.parameters import Parameters
from spatialel.numerics.sar_likelihood import el_reaches
from spatialel.numerics.scalar_el import scalar_statistic


class CorrectedParameters(Parameters):
    """EL on c_ii(e_i² - mean e²) + 2e_i·Σ_(j<i) c_ij·e_j - b·e_i².

    Any symmetric C of zero trace makes this a valid equation. C and b are held at the likeliest ρ:
    were they to follow the ρ under test, the test would lose its power towards 1. The rows are
    taken twice, summing over j < i and over j > i, and the statistic is halved, so that it leans
    less on their order.
    """

    def squares(self, logit: float) -> np.ndarray:
        return self.innovations(logit) ** 2 / self._effects[1]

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
        slope = -2 * (self.innovations(self.estimate) @ self.lagged) / self._effects[1]
        effects = scores / np.linalg.norm(scores) * slope * (upper - lower) / root
        rows = np.tile(self.squares(self.estimate) - self.variance, 2) + effects
        shares = np.full((1, len(rows)), 1 / len(rows))
        # Squares have a long tail, which makes EL too bold: allow twice the Bartlett term of the
        # sample's kurtosis, which is far below the true one, and the curve's degrees of freedom.
        allowance = 1 + 2 * (rows**4).sum() / (rows**2).sum() ** 2
        root *= math.sqrt(allowance * len(self.design) / self._freedom)
        below, above = el_reaches(shares * rows, shares, root)[0]
        return max(self.variance - below, 0.0), self.variance + above

    def _score(self, logit: float) -> float:
        return float(self._scores(logit).sum())

    def _profile(self, logit: float) -> float:
        return scalar_statistic(self._scores(logit)) / 2

    def _scores(self, logit: float) -> np.ndarray:
        rho = self.process.rho(logit)
        return np.array([1, -rho, rho * rho]) @ self._coefficients

    @cached_property
    def _coefficients(self) -> np.ndarray:
        """The rows are quadratic in ρ, as e is linear in it: the coefficients of 1, -ρ and ρ²."""
        pair = np.array([self.residuals, self.lagged])
        diagonal, *sides = self.design.lag_matrix(self._node).centred_sides(pair)

        def form(u: int, v: int) -> np.ndarray:
            products = pair[u] * pair[v]
            own = diagonal * (products - products.mean()) - self._effects[0] * products
            return np.concatenate([own + 2 * pair[u] * side[v] for side in sides])

        return np.array([form(0, 0), form(0, 1) + form(1, 0), form(1, 1)])

    @cached_property
    def _node(self) -> int:
        return round(self.likeliest / NODE_SPACING)

    @cached_property
    def _effects(self) -> tuple[float, float]:
        return self.design.smoothing_effects(self._node, self.bandwidth)

    @cached_property
    def _freedom(self) -> float:
        return len(self.design) - float(self.design.smoother(self.bandwidth).leverage.sum()) - 1
