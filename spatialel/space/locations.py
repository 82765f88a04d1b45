"""Where each row is: a point's own position, or a shape's centroid."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from spatialel.core import cache
from spatialel.core.errors import InputError, listing
from spatialel.numerics.distances import EARTH_RADIUS_KM
from spatialel.numerics.group_sums import group_sums


@dataclass(frozen=True, eq=False)
class Locations:
    """Coordinates, x before y (longitude before latitude), with their CRS if they have one."""

    xy: np.ndarray
    crs: pyproj.CRS | None = None

    def __len__(self) -> int:
        return len(self.xy)

    @cached_property
    def geographic(self) -> bool:
        return self.crs is not None and self.crs.is_geographic

    @property
    def unit(self) -> str:
        """The unit of every distance: great-circle km, or that of the coordinates."""
        if self.crs is None:
            return "map units"
        name = "km" if self.geographic else self.crs.axis_info[0].unit_name
        return "m" if name == "metre" else name

    @cached_property
    def key(self) -> str:
        """Identifies these locations in the cache."""
        return cache.digest(self.points)

    @cached_property
    def points(self) -> np.ndarray:
        """What distances are measured on: (n, 2) in the plane, or (n, 3) in km on the globe."""
        if not self.geographic:
            return self.xy
        lon, lat = (self.xy * _radians_per_unit(self.crs)).T
        ring = np.cos(lat)
        return EARTH_RADIUS_KM * np.column_stack(
            [ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)]
        )

    @cached_property
    def plane(self) -> np.ndarray:
        """Flat coordinates; on the globe, Lambert's equal-area projection centred on the data."""
        if not self.geographic:
            return self.xy
        east, north, up = self._local_axes @ self.points.T / EARTH_RADIUS_KM
        stretch = EARTH_RADIUS_KM * np.sqrt(2 / np.maximum(1 + up, 1e-12))
        return np.column_stack([east * stretch, north * stretch])

    def from_plane(self, plane: np.ndarray) -> np.ndarray:
        """Turn flat coordinates back into those of the CRS."""
        if not self.geographic:
            return plane
        east, north = plane.T / EARTH_RADIUS_KM
        squared = np.minimum(east**2 + north**2, 4)
        shrink = np.sqrt(1 - squared / 4)
        local = np.column_stack([east * shrink, north * shrink, 1 - squared / 2])
        return self._from_directions(local @ self._local_axes)

    def group_means(self, codes: np.ndarray) -> "Locations":
        """The mean location of each group, for `codes` that run from 0 without gaps."""
        means = group_sums(codes, self.points) / np.bincount(codes)[:, None]
        return Locations(self._from_directions(means) if self.geographic else means, self.crs)

    @cached_property
    def _local_axes(self) -> np.ndarray:
        """East, north and up at the middle of the data."""
        x, y, z = self.points.mean(axis=0) + np.array([1e-9, 0, 0])
        lon, lat = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        east = np.array([-np.sin(lon), np.cos(lon), 0])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return np.array([east, np.cross(up, east), up])

    def _from_directions(self, directions: np.ndarray) -> np.ndarray:
        x, y, z = directions.T
        radians = np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        return radians / _radians_per_unit(self.crs)


def check_spatial(data: object) -> None:
    """Refuse anything but a GeoDataFrame with a geometry column."""
    if not isinstance(data, gpd.GeoDataFrame) or data.active_geometry_name not in data.columns:
        raise InputError(
            "data must be a GeoDataFrame with a geometry column. Read a file with "
            "spatialel.read, or build points with geopandas.points_from_xy."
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
        lon, lat = np.abs(np.degrees(xy * _radians_per_unit(data.crs))).T
        outside = (lat > 90 + 1e-6) | (lon > 360 + 1e-6)
        if outside.any():
            raise InputError(
                "The CRS says longitude and latitude, but these rows lie off the globe: "
                f"{listing(data.index[outside])}. Set the right CRS, or swap the coordinates."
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
    cut = east - west > 180
    shapes = shapes.copy()
    shapes[cut] = shapely.transform(
        shapes[cut], lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]])
    )
    return shapes


def _radians_per_unit(crs: pyproj.CRS | None) -> float:
    # A few old geographic systems count in grads.
    return crs.axis_info[0].unit_conversion_factor if crs else np.pi / 180
