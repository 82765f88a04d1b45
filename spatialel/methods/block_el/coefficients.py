"""Block EL for one regression coefficient at a time, the other regressors partialled out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spatialel.model.fit import Fit
from spatialel.numerics.el.null_distribution import Statistics
from spatialel.numerics.el.scalar import scalar_statistics
from spatialel.numerics.intervals import first_crossing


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


def coefficients(
    fit: Fit, block_sums: Callable[[np.ndarray], np.ndarray], statistics: Statistics
) -> list[Coefficient]:
    """Each coefficient's equation; `block_sums` takes a value for each unit of `fit`."""
    squares = fit.influence**2
    scores = block_sums(fit.scores)
    slopes = block_sums(fit.unit_sums(squares / squares.mean(axis=0)))
    return [
        Coefficient(float(estimate), scores[:, k].copy(), slopes[:, k].copy(), statistics)
        for k, estimate in enumerate(fit.coefficients)
    ]
