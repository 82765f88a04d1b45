"""Empirical likelihood for ρ and σ², in the published form and in the corrected one.

ρ is handled by its logit (see `Autoregression`), and σ² is that of the standardised outcome.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chdtrc, chdtri, ndtri

from spatialel.methods.sar_el.design import NODE_SPACING, Design
from spatialel.numerics.el import el_statistic
from spatialel.numerics.intervals import first_crossing
from spatialel.numerics.sar_filter import HIGHEST_LOGIT, LOWEST_LOGIT
from spatialel.numerics.sar_likelihood import variance_profile
from spatialel.numerics.scalar_el import scalar_statistic

_RAYS = 60


class Equations(NamedTuple):
    """The rows of the two estimating equations: `scores - diagonal·σ²` and `squares - σ²`."""

    scores: np.ndarray
    diagonal: np.ndarray
    squares: np.ndarray


class Parameters:
    """Estimates, statistics and limits for ρ and σ², from the residuals R̂ = y - Sy."""

    def __init__(self, design: Design, bandwidth: float, residuals: np.ndarray) -> None:
        self.design, self.process, self.bandwidth = design, design.process, bandwidth
        self.residuals, self.lagged = residuals, self.process.weights @ residuals
        self._nodes: dict[int, np.ndarray] = {}
        self._limits: dict[float, tuple[float, float]] = {}
        likeliest = self.process.most_likely(residuals[:, None], self.lagged[:, None])[0]
        self.likeliest = float(likeliest[0])
        # About one standard error of the logit, which sets the stride of every search.
        self._stride = min(4 / math.sqrt(len(design)), 0.5)
        self.estimate = self._root(self._score if design.corrected else self._likelihood_slope)
        self.variance = float(self.equations(self.estimate).squares.mean())
        # An estimate at the edge of the range does not solve its equation: measure from there.
        self._least = self._profile(self.estimate) if at_edge(self.estimate) else 0.0

    def innovations(self, logit: float) -> np.ndarray:
        """e = (I - ρW)R̂."""
        return self.residuals - self.process.rho(logit) * self.lagged

    def equations(self, logit: float) -> Equations:
        earlier, earlier_lagged, diagonal, bias, kept = self._interpolated(logit, self._node)
        e = self.innovations(logit)
        squares = e * e
        products = 2 * e * (earlier - self.process.rho(logit) * earlier_lagged)
        if not self.design.corrected:
            return Equations(diagonal * squares + products, diagonal, squares)
        scores = diagonal * (squares - squares.mean()) + products - bias * squares
        return Equations(scores, np.zeros(len(e)), squares / kept)

    def joint(self, logit: float, variance: float) -> float:
        """ℓ(ρ, σ²)."""
        scores, diagonal, squares = self.equations(logit)
        statistic = el_statistic(
            np.column_stack([scores - diagonal * variance, squares - variance])
        )
        return self._above_least(statistic)

    def profile(self, logit: float) -> float:
        """ℓ(ρ), with σ² profiled out."""
        return self._above_least(self._profile(logit))

    def p_value(self) -> float:
        """That of ρ = 0."""
        return float(chdtrc(1, self.profile(self.process.logit(0))))

    def rho(self, logit: float) -> float:
        """ρ, where the ends of the search stand for the ends of its range."""
        if at_edge(logit):
            return 1.0 if logit > 0 else self.process.lowest
        return float(self.process.rho(logit))

    def logit_limits(self, level: float) -> tuple[float, float]:
        """The connected piece of the interval around the estimate: ℓ can fall again towards 1."""
        if level not in self._limits:
            critical = chdtri(1, 1 - level)
            lower, upper = (
                first_crossing(self.profile, critical, self.estimate, step, edge, growth=1.2)
                for step, edge in ((-self._stride, LOWEST_LOGIT), (self._stride, HIGHEST_LOGIT))
            )
            self._limits[level] = lower, upper
        return self._limits[level]

    def variance_profile(self, variance: float, level: float) -> float:
        """ℓ(σ²), with ρ profiled out over its own interval, where any limit of σ² is reached."""
        cap = 1e3 + 10 * chdtri(1, 1 - level)
        best = minimize_scalar(
            lambda logit: min(self.joint(logit, variance), cap + abs(logit - self.estimate)),
            bounds=self.logit_limits(level),
            options={"xatol": 1e-3 * self._stride},
        )
        return min(float(best.fun), self.joint(self.estimate, variance))

    def variance_limits(self, level: float) -> tuple[float, float]:
        def profile(log_ratio: float) -> float:
            return self.variance_profile(self.variance * math.exp(log_ratio), level)

        critical = chdtri(1, 1 - level)
        step = math.sqrt(critical) * self._log_variance_error
        lower, upper = (first_crossing(profile, critical, 0, s * step, s * 50) for s in (-1, 1))
        return self.variance * math.exp(lower), self.variance * math.exp(upper)

    def normal_limits(self, level: float) -> tuple[float, float]:
        """ρ̂ ± z standard errors, by the Fisher information under normal errors."""
        log_information = self._interpolated(
            self.estimate, lambda node: np.log(self.design.lag_matrix(node).information)
        )
        reach = float(ndtri((1 + level) / 2) * np.exp(-log_information / 2))
        return self.rho(self.estimate) - reach, self.rho(self.estimate) + reach

    def region(self, level: float) -> np.ndarray:
        """(ρ, σ²) around the edge of the joint region, found along rays from the estimate."""
        critical = chdtri(2, 1 - level)
        lower, upper = self.logit_limits(0.68)
        scales = np.array([min(upper - lower, 2) / 2, self._log_variance_error])
        angles = 2 * np.pi * (np.arange(_RAYS) + 0.5) / _RAYS
        edge = []
        for across, up in np.column_stack([np.cos(angles), np.sin(angles)]) * scales:

            def place(t: float, across: float = across, up: float = up) -> tuple[float, float]:
                logit = min(max(self.estimate + t * across, LOWEST_LOGIT), HIGHEST_LOGIT)
                return logit, self.variance * math.exp(t * up)

            distance = first_crossing(lambda t: self.joint(*place(t)), critical, 0, 1.5, 100)
            logit, variance = place(distance)
            edge.append((self.rho(logit), variance))
        return np.array(edge)

    @cached_property
    def _log_variance_error(self) -> float:
        squares = self.equations(self.estimate).squares
        return max(float(squares.std() / squares.mean()), 0.1) / math.sqrt(len(squares))

    def _profile(self, logit: float) -> float:
        equations = self.equations(logit)
        if self.design.corrected:
            return scalar_statistic(equations.scores)
        return variance_profile(*equations)

    def _above_least(self, statistic: float) -> float:
        return statistic if math.isinf(statistic) else max(statistic - self._least, 0.0)

    def _score(self, logit: float) -> float:
        return float(self.equations(logit).scores.sum())

    def _likelihood_slope(self, logit: float) -> float:
        e = self.innovations(logit)
        return len(e) * float(e @ self.lagged / (e @ e)) - self.process.lag_trace(logit)

    def _root(self, score: Callable[[float], float]) -> float:
        """The first zero of a falling `score`, going its way from the likeliest ρ; or the edge."""
        inner = self.likeliest
        step = math.copysign(self._stride / 2, score(inner))
        while True:
            outer = min(max(inner + step, LOWEST_LOGIT), HIGHEST_LOGIT)
            if score(outer) * step <= 0:
                return outer if inner == outer else float(brentq(score, inner, outer, xtol=1e-11))
            if at_edge(outer):
                return outer
            inner, step = outer, 1.3 * step

    def _node(self, node: int) -> np.ndarray:
        """The five vectors that `equations` needs, at one node."""
        if node not in self._nodes:
            lag = self.design.lag_matrix(node)
            pair = np.column_stack([self.residuals, self.lagged])
            parts = np.zeros((5, len(pair)))
            parts[:2], parts[2] = lag.earlier(pair).T, lag.diagonal
            if self.design.corrected:
                means = lag.row_means
                parts[:2] -= (means - means.mean()) * _sums_before(pair.T)
                parts[:2] -= _sums_before(means * pair.T)
                parts[2] = lag.centred()
                parts[3], parts[4] = self.design.smoothing_effects(node, self.bandwidth)
            self._nodes[node] = parts
        return self._nodes[node]

    @staticmethod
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


def at_edge(logit: float) -> bool:
    """Whether a search ran to either end of ρ's range."""
    return not LOWEST_LOGIT < logit < HIGHEST_LOGIT


def _sums_before(rows: np.ndarray) -> np.ndarray:
    return np.cumsum(rows, axis=1) - rows
