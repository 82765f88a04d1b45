"""What the forms' empirical likelihoods for ρ and σ² share: searching them for limits.

ρ is handled by its logit (see `Autoregression`), and σ² is that of the standardised outcome.
"""

import math
from abc import ABC, abstractmethod
from functools import partial

import numpy as np
from scipy.optimize import brentq

from spatialel.methods.sar_el.design import Design
from spatialel.numerics.intervals import first_crossing
from spatialel.numerics.sar.search import HIGHEST_LOGIT, LOWEST_LOGIT, at_edge, within_range


class Parameters(ABC):
    """Estimates, statistics and limits for ρ and σ², from innovations e = residuals - ρ·lagged.

    For a kernel, `residuals` is R̂ = y - Sy and `lagged` is WR̂.
    """

    def __init__(self, design: Design, residuals: np.ndarray, lagged: np.ndarray) -> None:
        self.design, self.process = design, design.process
        self.residuals, self.lagged = residuals, lagged
        likeliest = self.process.most_likely(residuals[:, None], self.lagged[:, None])[0]
        self.likeliest = float(likeliest[0])
        self.stride = design.stride
        self._limits: dict[float, tuple[float, float]] = {}
        self.estimate = self._root()
        self.variance = float(self.squares(self.estimate).mean())
        # An estimate at the edge of the range does not solve its equation: measure from there.
        self._least = self._profile(self.estimate) if at_edge(self.estimate) else 0.0

    @abstractmethod
    def squares(self, logit: float) -> np.ndarray:
        """The values whose mean estimates σ²."""

    @abstractmethod
    def critical_value(self, level: float) -> float:
        """That of `profile`."""

    @abstractmethod
    def p_value(self) -> float:
        """That of ρ = 0."""

    @abstractmethod
    def variance_limits(self, level: float) -> tuple[float, float]: ...

    @abstractmethod
    def _score(self, logit: float) -> float:
        """The function, falling in ρ, whose root is the estimate."""

    @abstractmethod
    def _profile(self, logit: float) -> float: ...

    def innovations(self, logit: float) -> np.ndarray:
        """e = (I - ρW)R̂."""
        return self.residuals - self.process.rho(logit) * self.lagged

    def profile(self, logit: float) -> float:
        """ℓ(ρ), with σ² profiled out."""
        return self._above_least(self._profile(logit))

    def rho(self, logit: float) -> float:
        """ρ, where the ends of the search stand for the ends of its range."""
        if at_edge(logit):
            return 1.0 if logit > 0 else self.process.lowest
        return float(self.process.rho(logit))

    def logit_limits(self, level: float) -> tuple[float, float]:
        """The connected piece of the interval around the estimate: ℓ can fall again towards 1."""
        if level not in self._limits:
            walk = partial(first_crossing, self.profile, self.critical_value(level), self.estimate)
            lower = walk(-self.stride, LOWEST_LOGIT, growth=1.2)
            self._limits[level] = lower, walk(self.stride, HIGHEST_LOGIT, growth=1.2)
        return self._limits[level]

    def _above_least(self, statistic: float) -> float:
        return statistic if math.isinf(statistic) else max(statistic - self._least, 0.0)

    def _root(self) -> float:
        """The first zero of the score, going its way from the likeliest ρ; or the edge."""
        inner = self.likeliest
        step = math.copysign(self.stride / 2, self._score(inner))
        while True:
            outer = within_range(inner + step)
            if inner != outer and self._score(outer) * step <= 0:
                return float(brentq(self._score, inner, outer, xtol=1e-11))
            if at_edge(outer):
                return outer
            inner, step = outer, 1.3 * step
