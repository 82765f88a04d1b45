"""The coordinates that a map is drawn in: the data's longer side runs from 0 to `SIZE`.

Data with a CRS are drawn in Web Mercator, so that a street map fits under them. Data with none,
and polar data, are drawn as they are. Either way the browser never sees tiny or huge units.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyproj

from spatialel.core import cache

SIZE = 256.0
_MERCATOR_RADIUS = 6378137.0
_MAX_LATITUDE = 85.0


@dataclass(frozen=True, eq=False)
class Frame:
    """`to_degrees` is None for a flat map. Longitudes start at `seam`, if there is one."""

    origin: np.ndarray
    scale: float = 1.0
    to_degrees: pyproj.Transformer | None = None
    seam: float | None = None

    @classmethod
    def around(cls, xy: np.ndarray, crs: pyproj.CRS | None) -> "Frame":
        """The frame for data with the coordinates `xy`."""
        frame = cls(np.zeros(2))
        if crs is not None and (transformer := _transformer(crs)) is not None:
            lon, lat = transformer.transform(*xy[:: max(len(xy) // 20_000, 1)].T.tolist())
            if np.isfinite([lon, lat]).all() and np.quantile(np.abs(lat), 0.9) < 80:
                frame = replace(frame, to_degrees=transformer, seam=_seam(np.array(lon)))
        drawn = frame.project(xy)
        drawn = drawn[np.isfinite(drawn).all(axis=1)]
        low, extent = drawn.min(axis=0), np.ptp(drawn, axis=0).max()
        return replace(frame, origin=low, scale=float(extent / SIZE) or 1.0)

    @property
    def on_globe(self) -> bool:
        return self.to_degrees is not None

    @property
    def turn(self) -> float:
        """The width of the whole globe."""
        return 2 * np.pi * _MERCATOR_RADIUS / self.scale

    def project(self, xy: np.ndarray) -> np.ndarray:
        """From the data's coordinates to the frame's."""
        if self.to_degrees is not None:
            lon, lat = _transformed(self.to_degrees, xy, "FORWARD").T
            if self.seam is not None:
                lon = (lon - self.seam) % 360 + self.seam
            lat = np.radians(np.clip(lat, -_MAX_LATITUDE, _MAX_LATITUDE))
            xy = _MERCATOR_RADIUS * np.column_stack([np.radians(lon), np.arcsinh(np.tan(lat))])
        return (xy - self.origin) / self.scale

    def unproject(self, drawn: np.ndarray) -> np.ndarray:
        """From the frame's coordinates back to the data's."""
        xy = drawn * self.scale + self.origin
        if self.to_degrees is None:
            return xy
        x, y = xy.T / _MERCATOR_RADIUS
        degrees = np.degrees(np.column_stack([x, np.arctan(np.sinh(y))]))
        return _transformed(self.to_degrees, degrees, "INVERSE")


def _transformer(crs: pyproj.CRS) -> pyproj.Transformer | None:
    try:
        create = partial(pyproj.Transformer.from_crs, crs, 4326, always_xy=True)
        return cache.cached(("to degrees", crs.srs), create)
    except pyproj.exceptions.ProjError:  # a site grid, or another planet
        return None


def _transformed(transformer: pyproj.Transformer, xy: np.ndarray, direction: str) -> np.ndarray:
    # pyproj would take an array of one point for a scalar.
    x, y = xy.T.tolist() if len(xy) == 1 else xy.T
    return np.column_stack(transformer.transform(x, y, direction=direction))


def _seam(longitudes: np.ndarray) -> float | None:
    """The middle of the widest stretch without data, if that beats the one at the date line."""
    ordered = np.sort(longitudes)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = gaps.argmax()
    if widest == len(gaps) - 1 or gaps[widest] < 60:
        return None
    return float(ordered[widest] + gaps[widest] / 2 - 360)
