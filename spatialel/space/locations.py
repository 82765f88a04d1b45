"""Where each row is: a point's own position, or a shape's centroid."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pyproj
import shapely
import shapely.affinity

from spatialel.core import cache
from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Note
from spatialel.numerics.distances import EARTH_RADIUS_KM
from spatialel.numerics.group_sums import group_sums
from spatialel.space import projections
from spatialel.space.repair import jumps_date_line


@dataclass(frozen=True, eq=False)
class Locations:
    """Coordinates, x before y (longitude before latitude), with their CRS if they have one.

    `globe` says whether distances are great circles. By default they are on longitude and latitude,
    and in a projection that distorts them much.
    """

    xy: np.ndarray
    crs: pyproj.CRS | None = None
    globe: bool | None = None

    def __len__(self) -> int:
        return len(self.xy)

    def at(self, xy: np.ndarray) -> "Locations":
        """Other coordinates on the same map, whose distances are measured in the same way."""
        return Locations(xy, self.crs, self.on_globe)

    @cached_property
    def geographic(self) -> bool:
        """Whether `xy` are longitude and latitude."""
        return self.crs is not None and self.crs.is_geographic

    @cached_property
    def on_globe(self) -> bool:
        """Whether `points` lie on the globe, so that distances are great-circle km."""
        if self.globe is not None:
            return self.globe
        return self.geographic or projections.distorts(self.xy, self.crs)

    @property
    def unit(self) -> str:
        """The unit of every measured distance: great-circle km, or that of the coordinates."""
        return "km" if self.on_globe else self.given_unit

    @property
    def given_unit(self) -> str:
        """The unit in which users give a distance. It depends on the CRS alone."""
        if self.crs is None:
            return "map units"
        name = "km" if self.geographic else self.crs.axis_info[0].unit_name
        return "m" if name == "metre" else name

    def measured(self, distance: float) -> float:
        """A `distance` in `given_unit`, in `unit`."""
        if self.crs is None or self.geographic or not self.on_globe:
            return distance
        return distance * projections.km_per_unit(self.crs)

    @property
    def notes(self) -> list[Note]:
        """What a reader should know about how distances are measured."""
        if self.crs is None or self.geographic or not self.on_globe:
            return []
        least, most = projections.scale_range(self.xy, self.crs)
        sentence = (
            f"Over these data {self.crs.name} shows distances at {least:.2f} to {most:.2f} times "
            "their length, so they are measured on the globe and reported in km. A distance that "
            f"you give is a true one, in {self.given_unit}."
        )
        return [Note("measured_on_globe", sentence)]

    @cached_property
    def key(self) -> str:
        """Identifies these locations in the cache."""
        return cache.digest(self.points)

    @cached_property
    def points(self) -> np.ndarray:
        """What distances are measured on: (n, 2) in the plane, or (n, 3) in km on the globe."""
        if self.crs is None or not self.on_globe:
            return self.xy
        return EARTH_RADIUS_KM * projections.directions(self.xy, self.crs)

    @cached_property
    def plane(self) -> np.ndarray:
        """Flat coordinates; on the globe, Lambert's equal-area projection centred on the data."""
        if not self.on_globe:
            return self.xy
        east, north, up = self._local_axes @ self.points.T / EARTH_RADIUS_KM
        stretch = EARTH_RADIUS_KM * np.sqrt(2 / np.maximum(1 + up, 1e-12))
        return np.column_stack([east * stretch, north * stretch])

    def from_plane(self, plane: np.ndarray) -> np.ndarray:
        """Turn flat coordinates back into those of the CRS."""
        if self.crs is None or not self.on_globe:
            return plane
        east, north = plane.T / EARTH_RADIUS_KM
        squared = np.minimum(east**2 + north**2, 4)
        shrink = np.sqrt(1 - squared / 4)
        local = np.column_stack([east * shrink, north * shrink, 1 - squared / 2])
        return projections.from_directions(local @ self._local_axes, self.crs)

    def group_means(self, codes: np.ndarray) -> "Locations":
        """The mean location of each group, for `codes` that run from 0 without gaps."""
        means = group_sums(codes, self.points) / np.bincount(codes)[:, None]
        if self.crs is None or not self.on_globe:
            return self.at(means)
        return self.at(projections.from_directions(means, self.crs))

    @cached_property
    def _local_axes(self) -> np.ndarray:
        """East, north and up at the middle of the data."""
        x, y, z = self.points.mean(axis=0) + np.array([1e-9, 0, 0])
        lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return np.array([east, np.cross(up, east), up])


def check_spatial(data: object) -> None:
    """Refuse anything but a GeoDataFrame with a geometry column."""
    if not isinstance(data, gpd.GeoDataFrame) or data.active_geometry_name not in data.columns:
        raise InputError(
            "data must be a GeoDataFrame with a geometry column. Read a file with "
            "spatialel.read, or build points with geopandas.points_from_xy and give their crs."
        )


def centroids(geometry: gpd.GeoSeries) -> np.ndarray:
    """The (n, 2) location of each shape; NaN where the shape is missing or empty."""
    shapes = np.asarray(geometry.array)
    centres = shapes.copy()
    extended = shapely.get_type_id(shapes) > 0
    if extended.any():
        centres[extended] = shapely.centroid(_rejoined(shapes[extended], geometry.crs))
    return shapely.bounds(centres)[:, :2].copy()


def locate(data: gpd.GeoDataFrame) -> Locations:
    """The locations of all the rows of `data`, each of which must have one."""
    check_spatial(data)
    return checked_locations(centroids(data.geometry), data)


def checked_locations(xy: np.ndarray, data: gpd.GeoDataFrame) -> Locations:
    """Wrap the coordinates `xy` of the rows of `data`, refusing impossible ones."""
    lost = ~np.isfinite(xy).all(axis=1)
    if lost.any():
        raise InputError(f"These rows have no location: {listing(data.index[lost])}. Drop them.")
    locations = Locations(xy, data.crs)
    if locations.geographic:
        lon, lat = np.abs(np.degrees(projections.radians(xy, data.crs))).T
        outside = (lat > 90 + 1e-6) | (lon > 360 + 1e-6)
        if outside.any():
            raise InputError(
                "The CRS says longitude and latitude, but these rows lie off the globe: "
                f"{listing(data.index[outside])}. Set the right CRS, or swap the coordinates."
            )
    elif locations.on_globe and (outside := ~np.isfinite(locations.points).all(axis=1)).any():
        raise InputError(
            f"These rows lie off the globe in the CRS {data.crs.name}: "
            f"{listing(data.index[outside])}. Set the right CRS, or drop them."
        )
    return locations


def sampled_rows(points: np.ndarray, most: int, *tie_breakers: np.ndarray) -> np.ndarray:
    """Up to `most` rows at random, the same ones whatever their order."""
    if len(points) <= most:
        return np.arange(len(points))
    order = np.lexsort((*tie_breakers, *points.T))
    return order[np.random.default_rng(0).choice(len(points), most, replace=False)]


def _rejoined(shapes: np.ndarray, crs: pyproj.CRS | None) -> np.ndarray:
    """Put back together the shapes that the date line cuts in two."""
    if crs is None or not crs.is_geographic:
        return shapes
    west, _, east, _ = shapely.bounds(shapes).T
    shapes = shapes.copy()
    for row in np.flatnonzero(east - west > 180):
        shapes[row] = _side_by_side(shapely.get_parts(shapes[row]))
    return shapes


def _side_by_side(parts: np.ndarray) -> shapely.Geometry:
    """The parts of a wide shape, each moved by whole turns to lie nearest to their bulk."""
    parts = parts[~shapely.is_empty(parts)]
    jumping = jumps_date_line(parts)
    parts[jumping] = shapely.transform(parts[jumping], _eastwards)
    middles = shapely.get_x(shapely.centroid(parts))
    sizes = next((size for size in (shapely.area(parts), shapely.length(parts)) if size.any()), 1)
    anchor = np.degrees(np.angle(np.sum(sizes * np.exp(1j * np.radians(middles)))))
    shifts = 360 * np.round((anchor - middles) / 360)
    if anchor < -90 and shifts.any():
        shifts += 360  # as for a shape that is drawn across the date line
    moved = [
        shapely.affinity.translate(part, shift) if shift else part
        for part, shift in zip(parts, shifts, strict=True)
    ]
    return shapely.geometrycollections(moved)


def _eastwards(xy: np.ndarray) -> np.ndarray:
    return np.column_stack([xy[:, 0] % 360, xy[:, 1]])
