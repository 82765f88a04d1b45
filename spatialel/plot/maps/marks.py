"""Shapes as the arrays that assets/map_canvas.js draws. Whatever is thinned is for display only."""

from dataclasses import dataclass
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import shapely

from spatialel.core.errors import InputError
from spatialel.plot.maps.frame import SIZE, Frame, Purpose
from spatialel.space.lattice import Lattice, find_lattice
from spatialel.space.locations import Locations, centroids

MAX_SHAPES = 40_000
MAX_DOTS = 150_000
MAX_CELLS_AS_SHAPES = 5_000
MAX_VERTICES = 600_000
MAX_PIXELS = 4_200_000
IMAGE_SIDE = 600
DOT, LINE, RING = range(3)


@dataclass(frozen=True, eq=False)
class Marks:
    """What is drawn for the data: shapes, dots or pixels.

    `rows` holds the row that each mark shows, or -1. `places` holds each row's location in the
    frame. `note` owns up to any shortcut.
    """

    frame: Frame
    arrays: dict[str, Any]
    rows: np.ndarray
    places: np.ndarray
    note: str = ""

    @property
    def is_image(self) -> bool:
        return "width" in self.arrays

    @property
    def are_points(self) -> bool:
        """Whether the rows are dots, or so many that a pixel stands for several."""
        return bool(self.note) if self.is_image else bool((self.arrays["kinds"] == DOT).all())


def mark(geometry: gpd.GeoSeries, purpose: Purpose = "screen") -> Marks:
    """Choose how to draw `geometry`: a lattice as cells, and very many rows as an image."""
    shapes, xy = np.asarray(geometry.array), centroids(geometry)
    placed = np.flatnonzero(np.isfinite(xy).all(axis=1))
    if len(placed) == 0:
        raise InputError("No row has a location, so there is nothing to map.")
    only_points = shapely.get_type_id(shapes).max() == 0
    as_points = only_points or len(placed) > MAX_SHAPES
    lattice = _lattice(xy[placed]) if as_points else None

    if lattice is not None and len(placed) > MAX_CELLS_AS_SHAPES:
        frame = Frame.around(xy[placed], geometry.crs, "grid")
        grid = np.vstack([lattice.steps / frame.scale, frame.project(lattice.origin)])
        return Marks(frame, *_image(lattice.index, placed, grid), frame.project(xy))
    if lattice is not None:
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) @ lattice.steps / 2
        shapes, as_points = np.full(len(xy), None), False
        shapes[placed] = shapely.polygons(xy[placed, None] + corners)
    vertices = xy[placed] if as_points else shapely.get_coordinates(shapes)
    frame = Frame.around(vertices, geometry.crs, purpose)
    places, rows = frame.project(xy), np.arange(len(xy))
    if not as_points:
        return Marks(frame, outlines(shapes, frame), rows, places)
    placed = np.flatnonzero(np.isfinite(places).all(axis=1))
    if len(placed) > MAX_DOTS:
        pixel = SIZE / IMAGE_SIDE
        index = np.round(places[placed] / pixel).astype(np.int64)
        image = _image(index, placed, pixel * np.eye(3, 2))
        return Marks(frame, *image, places, "Each pixel shows one of its rows.")
    arrays = _arrays(places[placed], np.arange(len(placed)), placed, np.full(len(placed), DOT))
    return Marks(frame, arrays, rows, places, "" if only_points else "Shapes are shown as dots.")


def drawn_as_points(geometry: gpd.GeoSeries) -> bool:
    """Whether a smooth layer on `geometry` would be drawn as a surface."""
    return mark(geometry).are_points


def outlines(
    shapes: np.ndarray, frame: Frame, given_in: Literal["data", "degrees", "frame"] = "data"
) -> dict[str, Any]:
    """The dots, lines and rings of `shapes`: their vertices, starts, owners and kinds."""
    parts, owners = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) > 3).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
    kinds = shapely.get_dimensions(parts)
    rings, polygon = shapely.get_rings(parts, return_index=True)
    source = np.r_[polygon, np.flatnonzero(kinds != RING)]
    xy, run_of = shapely.get_coordinates(np.r_[rings, parts[kinds != RING]], return_index=True)
    if given_in != "frame":
        xy = frame.project(xy, run_of) if given_in == "data" else frame.place(xy)
    finite = np.isfinite(xy).all(axis=1)
    xy, run_of = _thinned(xy[finite], run_of[finite])
    runs, starts = np.unique(run_of, return_index=True)
    return _arrays(xy, starts, owners[source[runs]], kinds[source[runs]])


def _arrays(
    xy: np.ndarray, starts: np.ndarray, owners: np.ndarray, kinds: np.ndarray
) -> dict[str, Any]:
    return {
        "xy": xy.astype(np.float32),
        "lengths": np.diff(starts, append=len(xy)).astype(np.int32),
        "owners": owners.astype(np.int32),
        "kinds": kinds.astype(np.uint8),
    }


def _thinned(xy: np.ndarray, run_of: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop the vertices that fall in the same small square as the one before, if over budget."""
    for squares in (16_000, 8000, 4000, 2000):
        if len(xy) <= MAX_VERTICES:
            break
        square = np.floor(xy * (squares / SIZE))
        moved = np.diff(square, axis=0, prepend=np.inf).any(axis=1)
        ends = (np.diff(run_of, prepend=-1) != 0) | (np.diff(run_of, append=-1) != 0)
        xy, run_of = xy[moved | ends], run_of[moved | ends]
    return xy, run_of


def _lattice(xy: np.ndarray) -> Lattice | None:
    """The lattice of which the points fill a fair share, if there is one."""
    if len(xy) < 9:
        return None
    try:
        lattice = find_lattice(Locations(xy))
    except InputError:
        return None
    filled = np.prod(lattice.shape) <= min(10 * len(xy), MAX_PIXELS)
    return lattice if filled and lattice.dimension == 2 else None


def _image(
    index: np.ndarray, placed: np.ndarray, grid: np.ndarray
) -> tuple[dict[str, Any], np.ndarray]:
    """Pixels at `index`. `grid` holds the step to the next column and line, and the origin."""
    column, line = index.T
    width, height = int(column.max()) + 1, int(line.max()) + 1
    rows = np.full(width * height, -1)
    rows[line * width + column] = placed
    return {"width": width, "height": height, "grid": grid.ravel().tolist()}, rows
