"""The equation 1{y ≤ θ} - p, made to allow for ties."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from spatialel.methods.block_el.estimates.equations import Equations


@dataclass(frozen=True, eq=False, kw_only=True)
class Quantiles(Equations):
    """One column of `values` and one of `shares` for each quantile; `weights` sum to one.

    θ is a quantile if P(y < θ) ≤ p ≤ P(y ≤ θ). So the rows that equal θ count by the fraction
    that brings the equation closest to balance, and an interval's limits are observed values.
    """

    values: np.ndarray
    shares: np.ndarray
    weights: np.ndarray

    smooth = False

    @classmethod
    def of(
        cls, terms: Sequence[str], values: np.ndarray, shares: np.ndarray, weights: np.ndarray
    ) -> "Quantiles":
        weights = weights / weights.sum()
        start, scales = [], []
        for column, share in zip(values.T, shares, strict=True):
            order = np.argsort(column)
            order = order[weights[order] > 0]
            around = share + min(share, 1 - share) * np.array([0, -0.5, 0.5])
            at, low, high = column[order[np.searchsorted(weights[order].cumsum(), around - 1e-12)]]
            start.append(at)
            scales.append((high - low) / 2 or column.std())
        return cls(
            terms=tuple(terms),
            start=np.array(start),
            scales=np.array(scales),
            values=values,
            shares=shares,
            weights=weights,
        )

    @property
    def steps(self) -> np.ndarray:
        return 1.001 * self.scales

    def rows(self, theta: np.ndarray) -> np.ndarray:
        below, tied = self.values < theta, self.values == theta
        missing, mass = self.shares - self.weights @ below, self.weights @ tied
        return below + tied * np.clip(missing / np.maximum(mass, 1e-300), 0, 1) - self.shares

    def subset(self, positions: Sequence[int]) -> "Quantiles":
        kept = list(positions)
        terms = [self.terms[k] for k in kept]
        return Quantiles.of(terms, self.values[:, kept], self.shares[kept], self.weights)

    def interval(self, statistic: Callable[[float], float], critical: float) -> tuple[float, float]:
        """For a single quantile, the run of observed values that `statistic` does not reject."""
        observed = np.unique(self.values[self.weights > 0])
        centre = int(np.searchsorted(observed, self.start[0]))
        limits = []
        for outward in (np.r_[observed[centre::-1], -np.inf], np.r_[observed[centre:], np.inf]):
            inner, outer = 0, 1
            while outer < len(outward) and statistic(outward[outer]) <= critical:
                inner, outer = outer, outer + 1 + outer // 2
            rejected = bisect_left(
                outward,
                True,
                inner + 1,
                min(outer, len(outward)),
                key=lambda v: statistic(v) > critical,
            )
            limits.append(float(outward[rejected - 1]))
        return limits[0], limits[1]
