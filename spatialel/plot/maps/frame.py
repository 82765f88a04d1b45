"""The coordinates that a map is drawn in: the data's longer side runs from 0 to `SIZE`.

On screen, data with a CRS are drawn in Web Mercator, so that a street map fits under them; the
world and the poles, which that distorts, are not. The browser never sees tiny or huge units.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import pyproj

from spatialel.core import cache

SIZE = 256.0
_MERCATOR_RADIUS = 6378137.0
_MAX_LATITUDE = 85.0
_GLOBE = pyproj.Geod(ellps="WGS84")

# "grid" keeps the data's own coordinates, in which a lattice's cells are all alike.
Purpose = Literal["screen", "print", "grid"]


@dataclass(frozen=True, eq=False)
class Frame:
    """Data go through `to_degrees`, if they must, and then `from_degrees` or else Web Mercator.

    `degrees` holds their west, south, east and north, or None if they lie nowhere on the Earth.
    Longitudes start at `seam`, if there is one.
    """

    origin: np.ndarray
    scale: float = 1.0
    to_degrees: pyproj.Transformer | None = None
    from_degrees: pyproj.Transformer | None = None
    seam: float | None = None
    degrees: tuple[float, float, float, float] | None = None
    projection: str = ""

    @classmethod
    def around(cls, xy: np.ndarray, crs: pyproj.CRS | None, purpose: Purpose = "screen") -> "Frame":
        """The frame for data with the coordinates `xy`."""
        frame = cls(np.zeros(2))
        if crs is not None and (to_degrees := _transformer(crs, 4326)) is not None:
            lon, lat = _transformed(to_degrees, xy[:: max(len(xy) // 20_000, 1)], "FORWARD").T
            if np.isfinite([lon, lat]).all() and np.abs(lat).max() <= 90.001:
                frame = replace(frame, to_degrees=to_degrees, seam=_seam(lon))
                lon = frame._wrapped(lon)
                frame = replace(frame, degrees=(lon.min(), lat.min(), lon.max(), lat.max()))
                frame = frame._projected(crs, purpose)
        drawn = frame.project(xy)
        drawn = drawn[np.isfinite(drawn).all(axis=1)]
        low, extent = drawn.min(axis=0), np.ptp(drawn, axis=0).max()
        return replace(frame, origin=low, scale=float(extent / SIZE) or 1.0)

    @property
    def on_globe(self) -> bool:
        """Whether this is Web Mercator."""
        return self.to_degrees is not None and self.from_degrees is None

    @property
    def is_polar(self) -> bool:
        west, south, east, north = self.degrees or (0, 0, 0, 0)
        return max(south, -north) > (45 if east - west > 180 else 75)

    @property
    def is_world(self) -> bool:
        west, _, east, _ = self.degrees or (0, 0, 0, 0)
        return east - west > 200 and not self.is_polar

    @property
    def west_edge(self) -> float:
        """The longitude at which a map of the whole world would start."""
        if self.seam is not None:
            return self.seam
        return 0.0 if self.degrees and self.degrees[2] > 181 else -180.0

    def project(self, xy: np.ndarray, run_of: np.ndarray | None = None) -> np.ndarray:
        """From the data's coordinates to the frame's. `run_of` numbers each vertex's line."""
        if self.to_degrees is None:
            return (xy - self.origin) / self.scale
        lon, lat = _transformed(self.to_degrees, xy, "FORWARD").T
        with np.errstate(invalid="ignore"):
            lon = self._wrapped(lon)
            if run_of is not None and len(lon):
                lon = _unbroken(lon, run_of)
        return self.place(np.column_stack([lon, lat]))

    def place(self, degrees: np.ndarray) -> np.ndarray:
        """From longitude and latitude to the frame's coordinates."""
        if self.from_degrees is not None:
            xy = _transformed(self.from_degrees, degrees, "FORWARD")
        else:
            lon, lat = (
                np.radians(degrees[:, 0]),
                np.radians(degrees[:, 1].clip(-_MAX_LATITUDE, _MAX_LATITUDE)),
            )
            xy = _MERCATOR_RADIUS * np.column_stack([lon, np.arcsinh(np.tan(lat))])
        return (xy - self.origin) / self.scale

    def unproject(self, drawn: np.ndarray) -> np.ndarray:
        """From the frame's coordinates back to the data's."""
        if self.to_degrees is None:
            return drawn * self.scale + self.origin
        return _transformed(self.to_degrees, self._in_degrees(drawn), "INVERSE")

    def ground_metres(self) -> float | None:
        """The length of a unit eastwards, amid the data; for the world, along the equator."""
        if self.degrees is None:
            return None
        west, south, east, north = self.degrees
        lon, lat = (west + east) / 2, 0 if self.is_world else (south + north) / 2
        ends = self.place(np.array([[lon, lat], [lon + 0.01, lat]]))
        metres = _GLOBE.inv(lon, lat, lon + 0.01, lat)[2] / np.hypot(*(ends[1] - ends[0]))
        return float(metres) if 0 < metres < np.inf else None

    def _in_degrees(self, drawn: np.ndarray) -> np.ndarray:
        xy = drawn * self.scale + self.origin
        if self.from_degrees is None:
            x, y = xy.T / _MERCATOR_RADIUS
            return np.degrees(np.column_stack([x, np.arctan(np.sinh(y))]))
        if self.is_world:  # a corner that was clicked beyond the Earth's edge goes onto it
            pole = _transformed(self.from_degrees, np.array([[0, 89.9]]), "FORWARD")[0, 1]
            xy = np.column_stack([xy[:, 0], xy[:, 1].clip(-pole, pole)])
            lon, lat = _transformed(self.from_degrees, xy, "INVERSE").T
            return np.column_stack([lon.clip(self.west_edge, self.west_edge + 360), lat])
        return _transformed(self.from_degrees, xy, "INVERSE")

    def _wrapped(self, lon: np.ndarray) -> np.ndarray:
        return lon if self.seam is None else (lon - self.seam) % 360 + self.seam

    def _projected(self, crs: pyproj.CRS, purpose: Purpose) -> "Frame":
        west, south, east, north = self.degrees or (0, 0, 0, 0)
        method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
        # Transverse and oblique Mercator are local grids; the plain one is a web map's.
        local = crs.is_projected and not method.startswith(("Mercator", "Popular"))
        if purpose == "grid" or (
            local and not self.is_world and (purpose == "print" or self.is_polar)
        ):
            own = _transformer(4326, crs)
            return replace(self, to_degrees=None, from_degrees=own, projection=crs.name)
        if self.is_world:
            name, plane = "Equal Earth", f"+proj=eqearth +over +lon_0={self.west_edge + 180}"
        elif purpose == "print" or self.is_polar:
            lon, lat = (west + east) / 2, (south + north) / 2
            if self.is_polar and east - west > 180:
                lon, lat = 0, np.copysign(90, lat)
            name = "Lambert azimuthal equal-area"
            plane = f"+proj=laea +lon_0={lon:.2f} +lat_0={lat:.2f}"
        else:
            return self
        pipeline = pyproj.Transformer.from_pipeline(f"{plane} +ellps=WGS84")
        return replace(self, from_degrees=pipeline, projection=name)


def _transformer(source: pyproj.CRS | int, target: pyproj.CRS | int) -> pyproj.Transformer | None:
    try:
        create = partial(pyproj.Transformer.from_crs, source, target, always_xy=True)
        return cache.cached(("transformer", str(source), str(target)), create)
    except pyproj.exceptions.ProjError:  # a site grid, or another planet
        return None


def _transformed(transformer: pyproj.Transformer, xy: np.ndarray, direction: str) -> np.ndarray:
    # pyproj would take an array of one point for a scalar.
    x, y = xy.T.tolist() if len(xy) == 1 else xy.T
    return np.column_stack(transformer.transform(x, y, direction=direction))


def _unbroken(lon: np.ndarray, run_of: np.ndarray) -> np.ndarray:
    """An edge that crosses the map's seam goes the short way; one along the pole stays."""
    jumps = np.diff(lon, prepend=0) / 360
    turns = np.cumsum(np.where(np.abs(jumps) < 0.9999, np.round(jumps), 0))
    return lon - 360 * (turns - turns[np.searchsorted(run_of, run_of)])


def _seam(longitudes: np.ndarray) -> float | None:
    """The middle of the widest stretch without data, if that beats the one at the date line."""
    ordered = np.sort(longitudes)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = gaps.argmax()
    if widest == len(gaps) - 1 or gaps[widest] < 60:
        return None
    return float(ordered[widest] + gaps[widest] / 2 - 360)
