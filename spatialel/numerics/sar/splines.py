"""Penalised splines as mixed models: straight columns, and bends whose penalty is Σθ²."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import null_space
from scipy.spatial.distance import cdist
from scipy.special import xlogy

# The next two are judgements. The penalty, not the number of knots, decides the smoothness.
INNER_KNOTS = 12
# A covariate is skewed if its middle 95% reaches this many times as far on one side of the median.
_LOPSIDED = 3


class Axis(NamedTuple):
    """u = ±log(1 + |x - origin| / constant), which is straight if `constant` is infinite."""

    origin: float = 0.0
    constant: float = np.inf

    @classmethod
    def suiting(cls, values: np.ndarray) -> "Axis":
        """For skewed values, the logarithm that makes their middle 95% symmetric.

        It stops short of spreading the 5% nearest the origin over much of the axis.
        """
        low, middle, high = np.quantile(values, [0.025, 0.5, 0.975])
        shorter, longer = sorted([middle - low, high - middle])
        if longer <= _LOPSIDED * shorter:
            return cls()
        origin = float(values.min() if high - middle == longer else values.max())
        apart = np.abs(values - origin)
        constant = shorter**2 / (longer - shorter) - (abs(middle - origin) - shorter)
        return cls(origin, float(max(constant, np.quantile(apart[apart > 0], 0.05))))

    @property
    def straight(self) -> bool:
        return self.constant == np.inf

    def evenly(self, low: float, high: float, count: int) -> np.ndarray:
        """`count` values from `low` to `high`, evenly spaced on this axis."""
        first, last = self.forward(np.array([low, high]))
        values = self.back(np.linspace(first, last, count))
        return np.r_[low, values[1:-1], high]

    def forward(self, values: np.ndarray) -> np.ndarray:
        if self.straight:
            return values
        offsets = values - self.origin
        return np.sign(offsets) * np.log1p(np.abs(offsets) / self.constant)

    def back(self, places: np.ndarray) -> np.ndarray:
        if self.straight:
            return places
        return self.origin + np.sign(places) * self.constant * np.expm1(np.abs(places))


@dataclass(frozen=True, eq=False)
class CubicSpline:
    """A curve with the penalty ∫ f''(x)²·(dx/du)³ dx, which is zero for a straight line in x.

    u is the `axis`, so a bend costs the same wherever it shows on that axis. `bends` gives the
    penalised columns at (x - low) / span, and goes on straight beyond the data.
    """

    axis: Axis
    low: float
    span: float
    bends: BSpline

    @classmethod
    def through(cls, values: np.ndarray) -> "CubicSpline":
        """With knots half-way between even spacing on the axis and the values' quantiles."""
        axis, distinct = Axis.suiting(values), np.unique(values)
        low, span = float(distinct[0]), float(np.ptp(distinct))
        shares = np.linspace(0, 1, min(INNER_KNOTS + 2, len(distinct) - 2))
        places = axis.forward(distinct)
        # Spacing them over the whole range would give one far value most of the knots.
        first, last = middle_of(places)
        places = (np.quantile(places, shares) + first + shares * (last - first)) / 2
        breaks = np.r_[0, (axis.back(places[1:-1]) - low) / span, 1]
        knots = np.r_[0, 0, 0, breaks, 1, 1, 1]
        splines = BSpline(knots, np.eye(len(knots) - 4), 3)
        nodes, weights = np.polynomial.legendre.leggauss(3)  # exact for this integrand
        halves = np.diff(breaks)[:, None] / 2
        at = (breaks[:-1, None] + halves * (nodes + 1)).ravel()
        stretch = 1 + np.abs(low + span * at - axis.origin) / axis.constant
        root = splines(at, 2) * np.sqrt((halves * weights).ravel() * stretch**3)[:, None]
        _, singular_values, vectors = np.linalg.svd(root, full_matrices=False)
        return cls(axis, low, span, BSpline(knots, vectors[:-2].T / singular_values[:-2], 3))

    def columns(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The straight column and the bends, at (points, 1) values of x."""
        scaled = (points - self.low) / self.span
        inside = np.clip(scaled[:, 0], 0, 1)
        bends = self.bends(inside)
        if (beyond := inside != scaled[:, 0]).any():
            bends[beyond] += (scaled[beyond] - inside[beyond, None]) * self.bends(inside[beyond], 1)
        return scaled, bends


@dataclass(frozen=True, eq=False)
class ThinPlate:
    """A surface Σ c_k·r_k²·log r_k plus a plane, with its bending energy as the penalty.

    r_k is the distance to knot k, after the points have gone to (point - `centre`) / `units`.
    `mixing` takes the penalised coefficients to c.
    """

    centre: np.ndarray
    units: np.ndarray
    knots: np.ndarray
    mixing: np.ndarray

    @classmethod
    def on(cls, knots: np.ndarray, aspect: float) -> "ThinPlate":
        """A step in the first coordinate is `aspect` times as long as one in the second."""
        centre, units = knots.mean(axis=0), np.array([1 / aspect, 1])
        units = units * np.abs((knots - centre) / units).max()
        knots = (knots - centre) / units
        free = null_space(np.column_stack([np.ones(len(knots)), knots]).T)
        energies, vectors = np.linalg.eigh(free.T @ _radial(knots, knots) @ free)
        real = energies > 1e-10 * energies[-1]
        return cls(centre, units, knots, free @ vectors[:, real] / np.sqrt(energies[real]))

    def columns(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The plane's two columns and the bends, at (points, 2) coordinates."""
        scaled = (points - self.centre) / self.units
        return scaled, _radial(scaled, self.knots) @ self.mixing


def middle_of(ordered: np.ndarray) -> np.ndarray:
    """The ends of the `ordered` values, once 1% and at least one are taken off each."""
    cut = max(len(ordered) // 100, 1)
    return ordered[[cut, -1 - cut]]


def _radial(points: np.ndarray, knots: np.ndarray) -> np.ndarray:
    squares = cdist(points, knots, "sqeuclidean")
    return xlogy(squares, squares) / 2
