"""Intervals for the parameters and for the impacts, under either kind of errors."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy.special import stdtr, stdtrit

from spatialel.methods.spatial_model.design import Design, lag_name
from spatialel.methods.spatial_model.likelihood import Solution, maximise, normal_covariance
from spatialel.methods.spatial_model.sandwich import Sandwich, sandwich

Errors = Literal["robust", "ml"]
ERRORS = get_args(Errors)
EFFECTS = ("direct", "indirect", "total")


class Row(NamedTuple):
    """`corrected` is the value at the centre of the inference."""

    estimate: float
    std_error: float
    lower: float
    upper: float
    p_value: float
    corrected: float


@dataclass(frozen=True, eq=False)
class Inference:
    """`found` maximises the likelihood. The errors are its usual ones if there is no `sandwich`."""

    found: Solution
    covariance: np.ndarray
    sandwich: Sandwich | None = None

    @property
    def robust(self) -> bool:
        return self.sandwich is not None

    @property
    def centre(self) -> Solution:
        """What the intervals are built around."""
        return self.found if self.sandwich is None else self.sandwich.centre

    def degrees(self, gradient: np.ndarray) -> float:
        """The degrees of freedom of the t distribution for `gradient` times the parameters."""
        if self.sandwich is not None:
            return self.sandwich.degrees(gradient)
        design = self.found.design
        return math.inf if design.has_rho else len(design) - len(design.terms)

    def parameter(self, term: str, level: float) -> Row:
        k = self.found.design.terms.index(term)
        values = self.found.parameters[k], self.centre.parameters[k]
        row = self._row(*values, self._units[k], level)
        if k < len(self.found.coefficients):
            return row
        lowest = self.found.design.process.lowest
        return row._replace(lower=max(row.lower, lowest), upper=min(row.upper, 1.0))

    def impact(self, term: str, effect: str, level: float) -> Row:
        design = self.found.design
        estimate, _ = self._impact(self.found, term, effect)
        centre, gradient = self._impact(self.centre, term, effect)
        if not gradient.any():
            return Row(0.0, 0.0, 0.0, 0.0, math.nan, 0.0)
        # These grow as 1 / (1 - ρ), and a symmetric interval misses that.
        is_ratio = self.robust and design.lags_outcome and effect != "direct"
        bend = 1 / (1 - self.centre.rho) if is_ratio else 0.0
        return self._row(estimate, centre, gradient, level, bend)

    @cached_property
    def _units(self) -> np.ndarray:
        return np.eye(len(self.covariance))

    def _impact(self, at: Solution, term: str, effect: str) -> tuple[float, np.ndarray]:
        """The impact and its gradient. (I - ρW)⁻¹(β + θW) is β + (ρβ + θ)G."""
        design = at.design
        own = self._units[design.terms.index(term)]
        lag = np.zeros_like(own)
        if design.lags_regressors and term in design.lagged:
            lag = self._units[design.terms.index(lag_name(term))]
        rho = at.rho if design.lags_outcome else 0.0
        mean, slope = _mean_multiplier(at, effect)
        passed_on = rho * own + lag
        gradient = mean * passed_on if effect == "indirect" else own + mean * passed_on
        value = float(gradient @ at.parameters)
        if design.lags_outcome:
            gradient[-1] = (mean * own + slope * passed_on) @ at.parameters
        return value, gradient

    def _row(
        self, estimate: float, centre: float, gradient: np.ndarray, level: float, bend: float = 0.0
    ) -> Row:
        """Fieller's interval for a ratio whose denominator is 1 - ρ; Wald's if `bend` is zero.

        A value δ from the centre is tested with the gradient plus δ·`bend` in ρ's place.
        """
        variance = float(gradient @ self.covariance @ gradient)
        cross = bend * float(gradient @ self.covariance[:, -1])
        square = bend**2 * float(self.covariance[-1, -1])
        degrees = self.degrees(gradient)
        critical = float(stdtrit(degrees, (1 + level) / 2)) ** 2
        below, above = _around_zero(1 - critical * square, critical * cross, critical * variance)
        at_zero = max(variance - 2 * centre * cross + centre**2 * square, 1e-300)
        p_value = 2 * float(stdtr(degrees, -abs(centre) / math.sqrt(at_zero)))
        # An interval always reaches its own estimate, and so zero if that lies between the two.
        lower, upper = min(centre + below, estimate), max(centre + above, estimate)
        p_value = 1.0 if estimate * centre < 0 else p_value
        return Row(estimate, math.sqrt(variance), lower, upper, p_value, centre)


def infer(design: Design, outcome: np.ndarray, errors: str) -> Inference:
    """Fit the model to an outcome on the design's rows."""
    return with_errors(maximise(design, outcome * design.scale), errors)


def with_errors(found: Solution, errors: str) -> Inference:
    if errors == "ml":
        return Inference(found, normal_covariance(found))
    robust = sandwich(found)
    return Inference(found, robust.covariance, robust)


def _mean_multiplier(at: Solution, effect: str) -> tuple[float, float]:
    """The mean over rows of the part of G that this effect counts, and its slope in ρ."""
    design = at.design
    if design.lags_outcome:
        diagonal, whole = np.array(at.multiplier.traces), np.array(at.multiplier.sums)
    else:
        diagonal, whole = np.zeros(2), np.array([design.weights.sum(), 0])
    mean, slope = {"direct": diagonal, "indirect": whole - diagonal, "total": whole}[effect]
    return mean / len(design), slope / len(design)


def _around_zero(a: float, b: float, c: float) -> tuple[float, float]:
    """The stretch around δ = 0 on which a·δ² - 2b·δ - c ≤ 0, for c > 0."""
    if b**2 + a * c < 0:
        return -math.inf, math.inf
    root = math.sqrt(b**2 + a * c)
    below = -c / (root + b) if root + b > 0 else -math.inf
    above = c / (root - b) if root - b > 0 else math.inf
    return below, above
