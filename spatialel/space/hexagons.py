"""A grid of hexagons over the locations, to serve as regions where the data name none."""

import geopandas as gpd
import numpy as np
import shapely

from spatialel.core.errors import InputError
from spatialel.space.locations import Locations, sampled_rows
from spatialel.space.principal_axes import map_axes

# The size is settled on this many rows.
_LOOKED_AT = 20_000
_SHRINK, _MOST_STEPS = 0.96, 300
# Hexagons are counted until they hold this share of the rows, so that islands do not use them up.
_BULK = 0.95


def hexagons(locations: Locations, count: int) -> tuple[np.ndarray, gpd.GeoSeries]:
    """Each location's hexagon, from 0, and their shapes.

    They are the largest of which it takes `count` to hold nearly all locations. The grid follows
    the principal axes of the locations, and on the globe its hexagons have equal areas.
    """
    axes = map_axes(locations.plane, principal=True)
    plane = axes.along(locations.plane)
    some = plane[sampled_rows(plane, _LOOKED_AT)]
    widths = 2 * np.hypot(*plane.T).max() * _SHRINK ** np.arange(_MOST_STEPS)
    width = next((w for w in widths if _needed(some / w) >= count), None)
    if width is None:
        raise InputError(f"The rows lie in too few places to fill {count} hexagons. Ask for fewer.")
    centres, codes = np.unique(_centres(plane / width), return_inverse=True)
    corners = width * (centres[:, None] + np.exp(1j * np.pi * (np.arange(6) + 0.5) / 3) / 3**0.5)
    shapes = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    shapes = shapely.transform(
        shapely.segmentize(shapes, width / 8), lambda xy: locations.from_plane(axes.back(xy))
    )
    return codes, gpd.GeoSeries(shapes, crs=locations.crs)


def _needed(plane: np.ndarray) -> int:
    """The fewest hexagons, one unit wide, that hold the bulk of the locations."""
    sizes = np.sort(np.unique(_centres(plane), return_counts=True)[1])[::-1]
    return int(np.searchsorted(np.cumsum(sizes), _BULK * len(plane))) + 1


def _centres(plane: np.ndarray) -> np.ndarray:
    """The nearest centre of hexagons that are one unit wide, as x + iy.

    The centres make two rectangular lattices. The odd offset keeps the points of a lattice off the
    borders, where rounding would rule, and puts the middle of the map near where three meet.
    """
    cell, found = np.array([1, 3**0.5]), []
    for shift in (0.0, 0.5):
        offset = np.array([0.00381966, 1 / 3]) + shift
        found.append((np.round(plane / cell - offset) + offset) * cell @ [1, 1j])
    first, second = np.abs(np.array(found) - plane @ [1, 1j])
    return np.where(first <= second, *found)
