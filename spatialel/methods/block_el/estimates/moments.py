"""Equations of the form g = f - E f(θ): means, proportions, variances and correlations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spatialel.methods.block_el.blocking import Blocking
from spatialel.methods.block_el.estimates.equations import BlockSums, Equations
from spatialel.methods.functions import derivative


@dataclass(frozen=True, eq=False, kw_only=True)
class Moments(Equations):
    """`features`, shaped (rows, equations), less their expected values under θ."""

    features: np.ndarray

    def expected(self, theta: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def rows(self, theta: np.ndarray) -> np.ndarray:
        return self.features - self.expected(theta)

    def over(self, blocking: Blocking) -> BlockSums:
        sizes = blocking.sums(np.ones(len(self.features)))
        return _MomentSums(self, blocking, blocking.sums(self.features), sizes)


@dataclass(frozen=True, eq=False)
class _MomentSums(BlockSums):
    equations: Moments
    features: np.ndarray
    sizes: np.ndarray

    def __call__(self, theta: np.ndarray) -> np.ndarray:
        return self.features - self.sizes[:, None] * self.equations.expected(theta)

    def total_slopes(self, theta: np.ndarray) -> np.ndarray:
        return -self.sizes.sum() * derivative(self.equations.expected, theta, self.equations.steps)

    def pull_back(self, theta: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        return self.sizes @ gradient @ self.total_slopes(theta) / self.sizes.sum()


@dataclass(frozen=True, eq=False, kw_only=True)
class Means(Moments):
    """y - μ for each variable. The features are centred on `start`, which keeps sums accurate."""

    @classmethod
    def of(
        cls, terms: Sequence[str], values: np.ndarray, edges: tuple[float, float] | None = None
    ) -> "Means":
        centre = values.mean(axis=0)
        return cls(
            terms=tuple(terms),
            start=centre,
            scales=values.std(axis=0),
            edges={} if edges is None else dict.fromkeys(range(len(terms)), edges),
            features=values - centre,
        )

    def expected(self, theta: np.ndarray) -> np.ndarray:
        return theta - self.start

    def subset(self, positions: Sequence[int]) -> "Means":
        kept = list(positions)
        return Means(
            terms=tuple(self.terms[k] for k in kept),
            start=self.start[kept],
            scales=self.scales[kept],
            edges={i: self.edges[k] for i, k in enumerate(kept) if k in self.edges},
            features=self.features[:, kept],
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Variance(Moments):
    """A linear map of (y - μ, (y - μ)² - σ²), which leaves EL unchanged."""

    @classmethod
    def of(cls, values: np.ndarray) -> "Variance":
        centred, variance = values - values.mean(), values.var()
        return cls(
            terms=("mean", "variance"),
            start=np.array([values.mean(), variance]),
            scales=np.array([np.sqrt(variance), variance]),
            edges={1: (0, np.inf)},
            headline=1,
            features=np.column_stack([centred, centred**2]),
        )

    def expected(self, theta: np.ndarray) -> np.ndarray:
        shift = theta[0] - self.start[0]
        return np.array([shift, theta[1] + shift**2])


@dataclass(frozen=True, eq=False, kw_only=True)
class Correlation(Moments):
    """The five first and second moments of two variables."""

    @classmethod
    def of(cls, names: Sequence[str], values: np.ndarray) -> "Correlation":
        means, sds = values.mean(axis=0), values.std(axis=0)
        a, b = (values - means).T
        return cls(
            terms=(
                *(f"{what}({name})" for what in ("mean", "sd") for name in names),
                "correlation",
            ),
            start=np.r_[means, sds, np.mean(a * b) / sds.prod()],
            scales=np.r_[sds, sds, 1],
            edges={2: (0, np.inf), 3: (0, np.inf), 4: (-1, 1)},
            headline=4,
            features=np.column_stack([a, b, a * a, b * b, a * b]),
        )

    def expected(self, theta: np.ndarray) -> np.ndarray:
        a, b = theta[:2] - self.start[:2]
        sd_a, sd_b, rho = theta[2:]
        return np.array([a, b, sd_a**2 + a * a, sd_b**2 + b * b, rho * sd_a * sd_b + a * b])
