"""The semivariogram of a lattice at chosen lags, free or as a fitted model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal

import numpy as np

from spatialel.core.errors import InputError, listing
from spatialel.methods.block_el.estimates.moments import Means, Moments
from spatialel.space.lattice import Lattice

MAX_LAGS = 24
VariogramName = Literal["exponential", "spherical", "gaussian"]
# Each model's share of the partial sill, by distance over range.
MODELS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "exponential": lambda h: -np.expm1(-h),
    "spherical": lambda h: np.minimum(h, 1) * (3 - np.minimum(h, 1) ** 2) / 2,
    "gaussian": lambda h: -np.expm1(-(h**2)),
}
_PLANE_LAGS = [(1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (0, 2), (3, 0), (0, 3)]


@dataclass(frozen=True, eq=False)
class Differences:
    """½·(Z_s - Z_(s+h))² on each site of the grid, at the sites that have every lag `observed`."""

    lattice: Lattice
    lags: np.ndarray
    halved_squares: np.ndarray
    observed: np.ndarray

    @classmethod
    def of(cls, lattice: Lattice, values: np.ndarray, lags: Any, fitted: bool) -> "Differences":
        lags = _checked_lags(lags, lattice, fitted)
        margin = np.abs(lags).max(axis=0)
        grid = np.where(lattice.counts > 0, lattice.on_grid(values), np.nan)
        padded = np.pad(grid, margin[:, None], constant_values=np.nan)
        width, height = grid.shape
        shifted = [padded[x : x + width, y : y + height] for x, y in lags + margin]
        halved = (grid[..., None] - np.dstack(shifted)) ** 2 / 2
        observed = ~np.isnan(halved).any(axis=2)
        if observed.sum() < 10 or not halved[observed].std(axis=0).all():
            raise InputError(
                f"{observed.sum():,} sites have a value at every lag, too few or too alike for a "
                "variogram. Use fewer or shorter lags."
            )
        halved[~observed] = halved[observed].mean(axis=0)
        return cls(lattice, lags, halved, observed)

    @property
    def names(self) -> list[str]:
        series = self.lattice.dimension == 1
        return [f"gamma({x})" if series else f"gamma({x},{y})" for x, y in self.lags]

    @property
    def distances(self) -> np.ndarray:
        return self.lattice.distances(self.lags)

    def free(self) -> Means:
        """One parameter for each lag."""
        values = self.halved_squares[tuple(self.lattice.index.T)]
        return Means.of(self.names, values, (0, np.inf))

    def fitted(self, model: str) -> "VariogramModel":
        """Three parameters for all the lags."""
        free, distances = self.free(), self.distances
        if len(np.unique(np.round(np.log(distances), 3))) < 3:
            raise InputError("A variogram model needs lags of at least three different lengths.")
        level = free.start.mean()
        diameter = self.lattice.distances(np.array([self.lattice.shape]) - 1)[0]
        return VariogramModel(
            terms=("nugget", "partial_sill", "range"),
            start=np.array([level / 2, level / 2, np.median(distances)]),
            scales=np.array([level, level, np.median(distances)]),
            edges={0: (0, np.inf), 1: (0, np.inf), 2: (distances.min() / 10, diameter)},
            headline=2,
            features=free.features + free.start,
            model=model,
            distances=distances,
            harmonics=np.empty((len(distances), 0)),
        )

    def directional(self, model: "VariogramModel", start: np.ndarray) -> "VariogramModel | None":
        """`model` with a range that depends on direction, if the lags can tell."""
        if self.lattice.dimension == 1:
            return None
        x, y = (self.lags @ self.lattice.steps).T
        doubled = 2 * np.arctan2(y, x)
        harmonics = np.column_stack([np.cos(doubled), np.sin(doubled)])
        _, singular_values, axes = np.linalg.svd(
            harmonics - harmonics.mean(axis=0), full_matrices=False
        )
        harmonics = harmonics @ axes[singular_values > 1e-6].T
        extra = harmonics.shape[1]
        if not 0 < extra <= len(self.lags) - 3:
            return None
        return replace(
            model,
            terms=(*model.terms, *("stretch", "shear")[:extra]),
            start=np.r_[start, np.zeros(extra)],
            scales=np.r_[model.scales, np.ones(extra)],
            edges=model.edges | dict.fromkeys(range(3, 3 + extra), (-2, 2)),
            harmonics=harmonics,
        )

    def equalities(self) -> tuple[str, list[str]]:
        """What a free variogram can test about direction, and the equations that say it."""
        steps = self.lattice.distances(np.eye(2))
        square = abs(steps[0] / steps[1] - 1) < 0.01
        lengths = self.distances if square else np.hypot(*self.lags.T)
        alike = np.isclose(lengths[:, None], lengths, rtol=0.01, atol=0).argmax(axis=1)
        names = self.names
        equal = [f"{names[first]} = {names[k]}" for k, first in enumerate(alike) if first != k]
        return "Isotropy" if square else "Isotropy, counting in cells", equal


@dataclass(frozen=True, eq=False, kw_only=True)
class VariogramModel(Moments):
    """γ(h) = nugget + partial_sill·shape(|h| / range). `harmonics` bend |h| by direction."""

    model: str
    distances: np.ndarray
    harmonics: np.ndarray

    weak = True

    def rivals(self, theta: np.ndarray) -> Sequence[np.ndarray]:
        """A range that is short for the lags, and one that is long."""
        ranges = np.clip([self.distances.min() / 3, self.distances.max()], *self.edges[2])
        level = self.scales[0]
        return [np.r_[theta[0], max(level - theta[0], level / 10), r, theta[3:]] for r in ranges]

    def curve(self, theta: np.ndarray, distances: np.ndarray) -> np.ndarray:
        return theta[0] + theta[1] * MODELS[self.model](distances / theta[2])

    def expected(self, theta: np.ndarray) -> np.ndarray:
        return self.curve(theta, self.distances * np.exp(self.harmonics @ theta[3:]))


def _checked_lags(lags: Any, lattice: Lattice, fitted: bool) -> np.ndarray:
    series = lattice.dimension == 1
    if lags is None:
        lags = [1, 2, 3, 4, 5] if series else _PLANE_LAGS[: 8 if fitted else 6]
    try:
        pairs = [(lag, 0) if isinstance(lag, Integral) and series else tuple(lag) for lag in lags]
    except TypeError:
        pairs = []
    whole = all(len(p) == 2 and all(isinstance(step, Integral) for step in p) for p in pairs)
    if not whole or not 0 < len(pairs) <= MAX_LAGS:
        form = "whole numbers" if series else "pairs of whole numbers, (columns, rows)"
        raise InputError(f"lags must be from 1 to {MAX_LAGS} {form}, not {lags!r}.")
    if too_long := [p for p in pairs if any(abs(p[i]) >= lattice.shape[i] for i in (0, 1))]:
        raise InputError(
            f"These lags do not fit in the {lattice.shape[0]} × {lattice.shape[1]} lattice: "
            f"{listing(too_long)}. Choose shorter lags."
        )
    if len({max((x, y), (-x, -y)) for x, y in pairs} - {(0, 0)}) < len(pairs):
        raise InputError(
            "Each lag must differ from zero, from the others and from their opposites."
        )
    return np.array(pairs)
