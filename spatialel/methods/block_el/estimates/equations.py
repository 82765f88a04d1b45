"""Estimating equations: a value g(θ) on each row, with mean zero at the true θ."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from spatialel.methods.block_el.blocking import Blocking
from spatialel.methods.functions import derivative


@dataclass(frozen=True, eq=False, kw_only=True)
class Equations:
    """What every estimating function declares.

    Attributes
    ----------
    start, scales : ndarray
        A first estimate of each parameter, and the size of a large change in it.
    edges : dict
        The (lowest, highest) value of each parameter that has them, by position.
    headline : int
        The position of the parameter that is of most interest.
    """

    terms: tuple[str, ...]
    start: np.ndarray
    scales: np.ndarray
    edges: dict[int, tuple[float, float]] = field(default_factory=dict)
    headline: int = 0

    # Whether g has derivatives; whether the data may say nothing about a parameter.
    smooth = True
    weak = False

    @property
    def bounds(self) -> np.ndarray:
        """The lowest and the highest value of each parameter, shaped (2, p)."""
        return np.array([self.edges.get(k, (-np.inf, np.inf)) for k in range(len(self.terms))]).T

    @property
    def steps(self) -> np.ndarray:
        """The steps for numerical derivatives."""
        return 1e-5 * self.scales + 1e-9 * np.abs(self.start)

    def rivals(self, theta: np.ndarray) -> Sequence[np.ndarray]:
        """Other places to start a search from, where ℓ may have several minima."""
        return []

    def rows(self, theta: np.ndarray) -> np.ndarray:
        """g(θ), shaped (rows, equations)."""
        raise NotImplementedError

    def over(self, blocking: Blocking) -> "BlockSums":
        """T as a function of θ."""
        return BlockSums(self, blocking)

    def subset(self, positions: Sequence[int]) -> "Equations | None":
        """Equations for these parameters alone, where the others need no profiling."""
        return None


@dataclass(frozen=True, eq=False)
class BlockSums:
    """T(θ), summed afresh from the rows. Subclasses sum once, where g's form allows."""

    equations: Equations
    blocking: Blocking

    def __call__(self, theta: np.ndarray) -> np.ndarray:
        return self.blocking.sums(self.equations.rows(theta))

    def total_slopes(self, theta: np.ndarray) -> np.ndarray:
        """The derivative of Σ T, equations by parameters."""
        return derivative(lambda at: self(at).sum(axis=0), theta, self.equations.steps)

    def pull_back(self, theta: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """Turn a gradient in T into one in θ."""
        return derivative(lambda at: np.vdot(gradient, self(at)), theta, self.equations.steps)
