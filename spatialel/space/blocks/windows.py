"""Tapered, overlapping windows: the default blocks, for any layout."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

from spatialel.core.errors import InputError, as_number, check_count, check_flags
from spatialel.numerics.group_sums import group_sums
from spatialel.space.locations import Locations
from spatialel.space.principal_axes import Axes, map_axes

MAX_WINDOWS = 3000


@dataclass(frozen=True)
class Windows:
    """Square windows that overlap and taper towards their edges.

    The defaults are a judgement; `benchmarks.evidence layouts` measures their coverage and length.

    Parameters
    ----------
    side : float
        A window's side, as a share of the side of the square that is as spread out as the
        locations.
    steps : int
        A window moves by `side / steps`, so it holds `steps` × `steps` cells.
    principal_axes : bool
        Lay the windows along the principal axes of the locations, and not those of the
        coordinates, so that turning the map changes nothing.
    """

    side: float = 0.5
    steps: int = 6
    principal_axes: bool = False

    def __post_init__(self) -> None:
        if not 0.05 <= as_number(self.side) <= 1:
            raise InputError(f"A window's side must lie from 0.05 to 1, not {self.side!r}.")
        check_count("steps", self.steps, 1, 12)
        check_flags(principal_axes=self.principal_axes)

    def lay_out(self, locations: Locations) -> "WindowLayout":
        """Place the windows, keeping every one that holds a location."""
        axes = map_axes(locations.plane, self.principal_axes)
        plane = axes.along(locations.plane)
        # The mean squared distance between two locations is twice their total variance.
        cell_side = self.side * np.sqrt(6 * plane.var(axis=0, ddof=1).sum()) / self.steps
        origin = plane.min(axis=0)
        cells, cell_of = _distinct(np.floor((plane - origin) / cell_side + 1e-9).astype(np.int64))
        offsets = np.indices((self.steps, self.steps)).reshape(2, -1).T
        corners, window_of = _distinct((cells[:, None] - offsets).reshape(-1, 2))
        if len(corners) > MAX_WINDOWS:
            raise InputError(
                f"These settings give {len(corners):,} windows, and the limit is "
                f"{MAX_WINDOWS:,}. Use a larger side or fewer steps."
            )
        taper = np.sin(np.pi * (offsets + 0.5) / self.steps).prod(axis=1)
        members = np.repeat(np.arange(len(cells)), len(offsets))
        weights = sparse.csr_array((np.tile(taper, len(cells)), (window_of, members))).toarray()
        return WindowLayout(
            locations, self.steps, origin, cell_side, cell_of, corners, weights, axes
        )


@dataclass(frozen=True, eq=False)
class WindowLayout:
    """Windows placed over locations.

    `cell_of` gives each location's cell, `corners` each window's lowest cell on the grid, and
    `weights` the taper, windows by cells. `origin` is measured along `axes`.
    """

    locations: Locations
    steps: int
    origin: np.ndarray
    cell_side: float
    cell_of: np.ndarray
    corners: np.ndarray
    weights: np.ndarray
    axes: Axes

    def __len__(self) -> int:
        return len(self.corners)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Each window's weighted sum of `values`, shaped (n,) or (n, r)."""
        by_cell = group_sums(self.cell_of, values.reshape(len(values), -1))
        return (self.weights @ by_cell).reshape(len(self), *values.shape[1:])

    def tiling(self) -> np.ndarray:
        """The windows of one tiling: they hold every location once."""
        return np.flatnonzero((self.corners % self.steps == 0).all(axis=1))

    def members(self, window: int) -> np.ndarray:
        """The positions of the locations in one window."""
        return np.flatnonzero(self.weights[window, self.cell_of] > 0)

    def outlines(self) -> gpd.GeoSeries:
        """Every window's square, in the CRS of the locations."""
        low = self.origin + self.corners * self.cell_side
        side = self.steps * self.cell_side
        squares = shapely.segmentize(shapely.box(*low.T, *(low + side).T), side / 8)
        shapes = shapely.transform(
            squares, lambda xy: self.locations.from_plane(self.axes.back(xy))
        )
        return gpd.GeoSeries(shapes, crs=self.locations.crs)


def _distinct(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of an integer (n, 2) array, in order, and each row's place among them."""
    low = pairs.min(axis=0)
    height = pairs[:, 1].max() - low[1] + 1
    codes, place = np.unique((pairs - low) @ np.array([height, 1]), return_inverse=True)
    return np.column_stack(np.divmod(codes, height)) + low, place
