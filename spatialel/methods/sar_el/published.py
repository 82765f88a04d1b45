"""EL for ρ and σ² as Li, Qin and Li (2021) give it: the Gaussian scores of R̂, against χ²."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc, chdtri, ndtri

from spatialel.methods.sar_el.design import NODE_SPACING, Design
from spatialel.methods.sar_el.parameters import Parameters
from spatialel.numerics.el.solver import el_statistic
from spatialel.numerics.intervals import first_crossing
from spatialel.numerics.sar.likelihood import variance_profile
from spatialel.numerics.sar.search import HIGHEST_LOGIT, LOWEST_LOGIT, within_range

_RAYS = 60


class PublishedParameters(Parameters):
    """EL on ω_i = (g̃_ii(e_i² - σ²) + 2e_i·Σ_(j<i) g̃_ij·e_j,  e_i² - σ²)."""

    def __init__(self, design: Design, bandwidth: float, residuals: np.ndarray) -> None:
        self.bandwidth = bandwidth
        super().__init__(design, residuals, design.process.weights @ residuals)

    def squares(self, logit: float) -> np.ndarray:
        return self.innovations(logit) ** 2

    def critical_value(self, level: float) -> float:
        return float(chdtri(1, 1 - level))

    def p_value(self) -> float:
        return float(chdtrc(1, self.profile(self.process.logit(0))))

    def variance_limits(self, level: float) -> tuple[float, float]:
        critical = self.critical_value(level)

        def profile(log_ratio: float) -> float:
            # At a limit of σ², the best ρ lies within ρ's own interval.
            variance, cap = self.variance * math.exp(log_ratio), 1e3 + 10 * critical
            best = minimize_scalar(
                lambda logit: min(self.joint(logit, variance), cap + abs(logit - self.estimate)),
                bounds=self.logit_limits(level),
                options={"xatol": 1e-3 * self.stride},
            )
            return min(float(best.fun), self.joint(self.estimate, variance))

        step = math.sqrt(critical) * self._log_variance_error()
        lower, upper = (first_crossing(profile, critical, 0, s * step, s * 50) for s in (-1, 1))
        return self.variance * math.exp(lower), self.variance * math.exp(upper)

    def normal_limits(self, level: float) -> tuple[float, float]:
        """ρ̂ ± z standard errors, by the Fisher information under normal errors."""
        log_information = _interpolated(
            self.estimate, lambda node: np.log(self.design.lag_matrix(node).information)
        )
        reach = float(ndtri((1 + level) / 2) * np.exp(-log_information / 2))
        return self.rho(self.estimate) - reach, self.rho(self.estimate) + reach

    def joint(self, logit: float, variance: float) -> float:
        """ℓ(ρ, σ²)."""
        scores, diagonal, squares = self._equations(logit)
        rows = np.column_stack([scores - diagonal * variance, squares - variance])
        return self._above_least(el_statistic(rows))

    def region(self, level: float) -> np.ndarray:
        """(ρ, σ²) around the edge of the joint region, found along rays from the estimate."""
        critical = chdtri(2, 1 - level)
        lower, upper = self.logit_limits(0.68)
        scales = np.array([min(upper - lower, 2) / 2, self._log_variance_error()])

        def place(ray: np.ndarray, distance: float) -> tuple[float, float]:
            logit = within_range(self.estimate + distance * ray[0])
            return logit, self.variance * math.exp(distance * ray[1])

        def edge(ray: np.ndarray) -> tuple[float, float]:
            distance = first_crossing(lambda t: self.joint(*place(ray, t)), critical, 0, 1.5, 100)
            logit, variance = place(ray, distance)
            return self.rho(logit), variance

        angles = 2 * np.pi * (np.arange(_RAYS) + 0.5) / _RAYS
        rays = np.column_stack([np.cos(angles), np.sin(angles)]) * scales
        return np.array([edge(ray) for ray in rays])

    def _log_variance_error(self) -> float:
        """A rough standard error of log σ̂², to set the stride of a search."""
        squares = self.squares(self.estimate)
        return max(float(squares.std() / squares.mean()), 0.1) / math.sqrt(len(squares))

    def _score(self, logit: float) -> float:
        e = self.innovations(logit)
        return len(e) * float(e @ self.lagged / (e @ e)) - self.process.lag_trace(logit)

    def _profile(self, logit: float) -> float:
        return variance_profile(*self._equations(logit))

    def _equations(self, logit: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The parts of ω = (scores - diagonal·σ², squares - σ²)."""
        earlier, earlier_lagged, diagonal = _interpolated(logit, self._node)
        e = self.innovations(logit)
        scores = e * (diagonal * e + 2 * (earlier - self.process.rho(logit) * earlier_lagged))
        return scores, diagonal, e * e

    def _node(self, node: int) -> np.ndarray:
        if node not in self._nodes:
            lag = self.design.lag_matrix(node)
            earlier = lag.earlier(np.column_stack([self.residuals, self.lagged]))
            self._nodes[node] = np.array([*earlier.T, lag.diagonal])
        return self._nodes[node]

    @cached_property
    def _nodes(self) -> dict[int, np.ndarray]:
        return {}


def _interpolated(logit: float, at_node: Callable[[int], np.ndarray]) -> np.ndarray:
    """The cubic through the four nearest nodes."""
    place = logit / NODE_SPACING
    lowest, highest = round(LOWEST_LOGIT / NODE_SPACING), round(HIGHEST_LOGIT / NODE_SPACING)
    first = min(max(math.floor(place) - 1, lowest), highest - 3)
    a, b, c, d = (place - first - k for k in range(4))
    total = at_node(first) * (-b * c * d / 6)
    for k, share in enumerate((a * c * d / 2, -a * b * d / 2, a * b * c / 6), start=1):
        total += share * at_node(first + k)
    return total
