"""How much a map projection distorts distance, and the way from its plane to the globe."""

from functools import lru_cache

import numpy as np
import pyproj

from spatialel.numerics.distances import EARTH_RADIUS_KM

# Both are judgements. The first leaves alone the equal-area grids of the United States and of
# Europe. Nobody chooses Web Mercator for its distances, so it gets less benefit of the doubt.
TOLERATED, TOLERATED_IN_WEB_MERCATOR = 0.05, 0.01
_COMPASS = np.array([[1, 0], [0, 1], [1, 1], [1, -1]])


def distorts(xy: np.ndarray, crs: pyproj.CRS | None) -> bool:
    """Whether map distances among `xy` are too far from true ones, which can be had."""
    if crs is None or not crs.is_projected or not len(xy):
        return False
    method = crs.coordinate_operation.method_name if crs.coordinate_operation else ""
    limit = TOLERATED_IN_WEB_MERCATOR if "Pseudo Mercator" in method else TOLERATED
    return bool(np.abs(scale_range(xy, crs) - 1).max() > limit)


def scale_range(xy: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """The least and the greatest map length of a unit on the ground; NaN if that is unknown.

    It is measured in every direction, at the outermost of `xy` and at the most central.
    """
    unknown = np.full(2, np.nan)
    if _transformer(crs) is None:
        return unknown
    along = _COMPASS @ xy.T
    central = np.abs(along[:2] - along[:2].mean(axis=1, keepdims=True)).sum(axis=0).argmin()
    probes = xy[[*along.argmin(axis=1), *along.argmax(axis=1), central]]
    with np.errstate(invalid="ignore"):
        here, *stepped = (directions(probes + step, crs) for step in ([0, 0], [1, 0], [0, 1]))
    ground = np.stack([there - here for there in stepped], axis=2) * EARTH_RADIUS_KM
    if not np.isfinite(ground).all():
        return unknown
    lengths = np.linalg.svd(ground / km_per_unit(crs), compute_uv=False)
    return 1 / np.maximum([lengths.max(), lengths.min()], 1e-9)


def directions(xy: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """Coordinates in `crs` as (n, 3) points on the unit sphere."""
    lon, lat = radians(xy, crs).T
    ring = np.cos(lat)
    return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)])


def from_directions(vectors: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """The inverse of `directions`, for vectors of any length."""
    x, y, z = vectors.T
    angles = np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    angles /= _radians_per_unit(crs)
    if (transformer := _transformer(crs)) is None:
        return angles
    return np.column_stack(transformer.transform(angles[:, 0], angles[:, 1], direction="INVERSE"))


def radians(xy: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    """Coordinates in `crs` as longitude and latitude in radians."""
    if (transformer := _transformer(crs)) is not None:
        xy = np.column_stack(transformer.transform(*xy.T))
    return xy * _radians_per_unit(crs)


def km_per_unit(crs: pyproj.CRS) -> float:
    """The length of the unit of a projected CRS."""
    return crs.axis_info[0].unit_conversion_factor / 1000


def _radians_per_unit(crs: pyproj.CRS) -> float:
    # A few old geographic systems count in grads.
    geographic = crs.geodetic_crs if crs.is_projected else None
    return (geographic or crs).axis_info[0].unit_conversion_factor


@lru_cache(maxsize=32)
def _transformer(crs: pyproj.CRS) -> pyproj.Transformer | None:
    """From a projection of the Earth to its own longitude and latitude, if it has an inverse."""
    if not crs.is_projected or crs.ellipsoid is None:
        return None
    if abs(crs.ellipsoid.semi_major_metre / 1000 / EARTH_RADIUS_KM - 1) > 0.01:
        return None
    try:
        return pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    except pyproj.exceptions.ProjError:
        return None
