"""The covariates of the curve, and the points at which it is wanted."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, KDTree

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Remedy
from spatialel.model.sample import Sample
from spatialel.space.principal_axes import map_axes

MAX_COVARIATES = 3
GRID_POINTS = 50
# A point this many bandwidths from the nearest row lies in a gap in the data.
_GAP = 2
TRY_THE_SPLINE = Remedy(
    'Try smoother="spline", or the logarithm of a covariate with a long tail.',
    "Try the spline, or the logarithm of a covariate with a long tail.",
    {"smoother": "spline"},
)
USE_THE_SPLINE = Remedy(
    'smoother="spline" has no such limit.',
    "The spline has no such limit.",
    {"smoother": "spline"},
)


@dataclass(frozen=True, eq=False)
class Covariates:
    """`values` has a column for each name, in the covariate's own units.

    With `wrapped`, the last column but one is a longitude that runs on past the date line.
    """

    names: tuple[str, ...]
    values: np.ndarray
    wrapped: bool = False

    @cached_property
    def scaled(self) -> np.ndarray:
        """The values, each column scaled to [0, 1] by its range."""
        return self.scale(self.values)

    def scale(self, points: np.ndarray) -> np.ndarray:
        return (self.unwrapped(points) - self.values.min(axis=0)) / np.ptp(self.values, axis=0)

    def unwrapped(self, points: np.ndarray) -> np.ndarray:
        """`points` with their longitudes counted as those of `values` are."""
        if self.wrapped:
            points = points.copy()
            points[:, -2] %= 360
        return points

    def grid(self, name: str) -> np.ndarray:
        """Points across the range of one covariate, with the others at their medians."""
        column = self.names.index(name)
        values = self.values[:, column]
        points = np.tile(np.median(self.values, axis=0), (GRID_POINTS, 1))
        points[:, column] = np.linspace(values.min(), values.max(), GRID_POINTS)
        return points

    def points(self, at: ArrayLike | pd.DataFrame | dict) -> np.ndarray:
        """What a caller gave as `at`, as a (points, covariates) array."""
        width = len(self.names)
        if isinstance(at, (pd.DataFrame, dict)) and not all(name in at for name in self.names):
            raise InputError(f"at needs a column for each covariate: {listing(self.names)}.")
        try:
            if isinstance(at, (pd.DataFrame, dict)):
                at = np.column_stack(np.broadcast_arrays(*(at[name] for name in self.names)))
            points = np.array(at, dtype=float)
        except (TypeError, ValueError):
            points = np.empty(0)
        if points.ndim < 2:
            points = points.reshape((-1, 1) if width == 1 else (1, -1))
        if points.shape[1:] != (width,) or not points.size or not np.isfinite(points).all():
            raise InputError(
                f"at must hold one or more points, each with a finite number for "
                f"{listing(self.names)}."
            )
        if np.abs(self.scale(points)).max() > 1e6:
            raise InputError("at lies a million ranges from the data. Use the covariates' units.")
        return points

    def unsupported(self, points: np.ndarray, bandwidth: float) -> np.ndarray:
        """Which points lie outside the convex hull of the data, or in a wide gap within it."""
        scaled = self.scale(points)
        outside = np.zeros(len(points), dtype=bool)
        for *normal, offset in self._faces:
            outside |= scaled @ normal + offset > 1e-9
        return outside | (self._tree.query(scaled)[0] > _GAP * bandwidth)

    def left_out(self, name: str, bandwidth: float) -> int:
        """How many rows lie where the curve along one covariate is not drawn."""
        column, grid = self.names.index(name), self.grid(name)
        drawn, at = ~self.unsupported(grid, bandwidth), grid[:, column]
        values = self.values[:, column]
        above = np.searchsorted(at, values).clip(max=len(at) - 1)
        below = np.searchsorted(at, values, side="right") - 1
        return int((~(drawn[below] & drawn[above])).sum())

    @cached_property
    def _faces(self) -> np.ndarray:
        if len(self.names) == 1:
            return np.array([[-1.0, 0.0], [1.0, -1.0]])
        return ConvexHull(self.scaled).equations

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.scaled)


def covariates_of(sample: Sample, coordinates: bool, principal_axes: bool = False) -> Covariates:
    """The sample's regressors, then its coordinates if asked, checked for use in a curve."""
    if sample.categorical:
        raise InputError(
            f"A kernel's covariates must be numbers, and {listing(sample.categorical)} holds text "
            "or categories. Drop it, or use SCPC or block EL, which take categories.",
            USE_THE_SPLINE,
        )
    columns = dict(zip(sample.terms, sample.regressors.T, strict=True))
    columns.pop("Intercept", None)
    wrapped = False
    if coordinates:
        places, wrapped = coordinates_of(sample, principal_axes)
        columns |= places
    if not columns:
        raise InputError(
            'SAR EL needs a covariate, as in "y ~ x". For a smooth surface over the map, use the '
            "coordinates as covariates (coordinates=True, or --coordinates)."
        )
    if len(columns) > MAX_COVARIATES:
        raise InputError(
            f"A kernel takes at most {MAX_COVARIATES} covariates, and there are {len(columns)}: "
            f"{listing(columns)}. Drop some, or use SCPC or block EL for a linear model.",
            USE_THE_SPLINE,
        )
    for name, values in columns.items():
        if np.ptp(values) <= 1e-13 * np.abs(values).max():
            raise InputError(f"The covariate {name!r} is constant in the rows used. Drop it.")
    covariates = Covariates(tuple(columns), np.column_stack(list(columns.values())), wrapped)
    _check_collinearity(covariates)
    return covariates


def coordinates_of(sample: Sample, principal_axes: bool) -> tuple[dict[str, np.ndarray], bool]:
    """The two coordinates by name, and whether the first runs on past the date line."""
    x, y = sample.locations.xy.T
    geographic = sample.locations.geographic
    wrapped = bool(geographic and np.ptp(x % 360) < np.ptp(x) - 1)
    names = ("longitude", "latitude") if geographic else ("x coordinate", "y coordinate")
    if principal_axes:
        plane = sample.locations.plane
        x, y = map_axes(plane, principal=True).along(plane).T
        if np.ptp(y) < 1e-7 * np.ptp(x):
            raise InputError("The locations lie on one line, so there is no surface to fit.")
        names, wrapped = ("main axis", "cross axis"), False
    if twice := [name for name in names if name in sample.terms]:
        raise InputError(f"The coordinates include {twice[0]!r}: drop it from the formula.")
    return dict(zip(names, (x % 360 if wrapped else x, y), strict=True)), wrapped


def _check_collinearity(covariates: Covariates) -> None:
    centred = covariates.scaled - covariates.scaled.mean(axis=0)
    for size in range(2, len(covariates.names) + 1):
        for group in combinations(range(len(covariates.names)), size):
            if np.linalg.matrix_rank(centred[:, group], rtol=1e-7) < size:
                names = listing(covariates.names[i] for i in group)
                raise InputError(f"The covariates {names} are collinear. Drop one of them.")
