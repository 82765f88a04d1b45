"""Block EL for one regression coefficient at a time, the other regressors partialled out."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from spatialel.core.notes import Notes
from spatialel.methods.benchmark import Benchmark
from spatialel.methods.block_el.calibration.windows import (
    UNMEASURABLE,
    Case,
    window_notes,
    window_nulls,
    worth_pooling,
)
from spatialel.methods.concentration import error_exponents
from spatialel.methods.routine import Bounds, row_scores
from spatialel.model.fit import Fit
from spatialel.model.outcomes import Outcomes
from spatialel.numerics.el.null_distribution import SimulatedNull, Statistics
from spatialel.numerics.el.scalar import scalar_statistics
from spatialel.numerics.intervals import first_crossing
from spatialel.space.blocks.windows import WindowLayout


@dataclass(frozen=True, eq=False)
class Coefficient:
    """The block sums of x̃·(ỹ - x̃·β), which are `scores` + (`estimate` - β)·`slopes`."""

    estimate: float
    scores: np.ndarray
    slopes: np.ndarray
    statistics: Statistics = scalar_statistics

    @property
    def unit(self) -> float:
        """About how far from the estimate the statistic reaches 1."""
        return float(np.linalg.norm(self.scores) / self.slopes.sum())

    def sums(self, value: float) -> np.ndarray:
        return self.scores + (self.estimate - value) * self.slopes

    def statistic(self, value: float) -> float:
        return float(self.statistics(self.sums(value)[None])[0])

    def interval(self, critical: float) -> tuple[float, float]:
        """The values whose statistic is at most `critical`."""
        if np.isinf(critical):
            return -np.inf, np.inf
        step = self.unit * np.sqrt(critical + 1e-6) / 2
        lower, upper = (
            first_crossing(self.statistic, critical, self.estimate, side * step) for side in (-1, 1)
        )
        return lower, upper


@dataclass(frozen=True, eq=False)
class Curves(Bounds):
    """Each coefficient's equation and its null distribution, by term and then by outcome."""

    estimates: np.ndarray
    curves: list[list[Coefficient]]
    nulls: list[list[SimulatedNull]]

    def limits(self, level: float) -> np.ndarray:
        critical = {null: null.critical_value(1 - level) for null in set(chain(*self.nulls))}
        return self._each(lambda curve, null: curve.interval(critical[null])).swapaxes(1, 2)

    def p_values(self) -> np.ndarray:
        return self._each(lambda curve, null: null.p_value(curve.statistic(0.0)))

    def _each(self, measure: Callable[[Coefficient, SimulatedNull], Any]) -> np.ndarray:
        rows = zip(self.curves, self.nulls, strict=True)
        return np.array([list(map(measure, *row)) for row in rows])


class WindowedCoefficients:
    """Block EL in its default form: on windows, calibrated under the benchmark `family`.

    `fit` is linear. Critical values are simulated once for each term and exponent γ of the errors'
    scale, when the first outcome calls for them.
    """

    def __init__(
        self,
        fit: Fit,
        layout: WindowLayout,
        family: Benchmark,
        seed: int,
        statistics: Statistics = scalar_statistics,
        quick: bool = False,
    ) -> None:
        self.fit, self.layout, self.family = fit, layout, family
        self.seed, self.statistics, self.pooled = seed, statistics, quick and worth_pooling(fit)
        self._nulls: dict[Case, SimulatedNull] = {}

    @property
    def notes(self) -> Notes:
        return window_notes(self.fit, self.layout, self.pooled)

    def intervals(self, outcomes: Outcomes | None = None) -> Curves:
        fit, outcomes = self.fit, outcomes or Outcomes.own(self.fit)
        estimates, squares = outcomes.estimates(fit.terms), fit.influence**2
        slopes = self.layout.sums(fit.unit_sums(squares / squares.mean(axis=0))).T.copy()
        scores = self.layout.sums(fit.unit_sums(row_scores(fit, outcomes.residuals))).T.copy()
        by_term = zip(estimates.tolist(), np.split(scores, len(slopes)), slopes, strict=True)
        curves = [
            [Coefficient(*own, slope, self.statistics) for own in zip(values, sums, strict=True)]
            for values, sums, slope in by_term
        ]
        return Curves(estimates, curves, self._nulls_for(outcomes.residuals))

    def _nulls_for(self, residuals: np.ndarray) -> list[list[SimulatedNull]]:
        fit = self.fit
        cases = [
            [(k, exponent) for exponent in error_exponents(fit, k, residuals).tolist()]
            for k in range(len(fit.terms))
        ]
        new = {case for row in cases for case in row if not fit.unmeasurable[case[0]]}
        if needed := sorted(new - set(self._nulls)):
            calibration = self.layout, self.family, self.seed, needed, self.statistics, self.pooled
            self._nulls.update(zip(needed, window_nulls(fit, *calibration), strict=True))
        return [[self._nulls.get(case, UNMEASURABLE) for case in row] for row in cases]
