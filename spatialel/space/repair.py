"""Making shapes fit for analysis, and saying what was changed."""

import geopandas as gpd
import numpy as np
import shapely

from spatialel.core.defaults import MUCH_LOST
from spatialel.core.errors import counted
from spatialel.core.notes import Notes
from spatialel.space.labels import name_rows

_POLYGONS = [shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON]


def drop_shapeless(data: gpd.GeoDataFrame, notes: Notes) -> gpd.GeoDataFrame:
    """The rows that have a location."""
    lost = ~np.isfinite(shapely.bounds(np.asarray(data.geometry.array))).all(axis=1)
    if not lost.any():
        return data
    notes.add(
        "rows_dropped",
        f"Dropped {counted(int(lost.sum()), 'row')} of {len(data):,} with no location (an empty "
        f"shape or missing coordinates): {name_rows(data, lost)}.",
    )
    if lost.mean() >= MUCH_LOST:
        notes.warn(
            "much_lost",
            f"{lost.mean():.0%} of the rows were lost for want of a location. The rows that remain "
            "may not be like them.",
        )
    return data[~lost]


def repair_shapes(data: gpd.GeoDataFrame, notes: Notes) -> gpd.GeoDataFrame:
    """Drop heights and measures, and mend invalid polygons."""
    shapes = np.array(data.geometry.array)
    if (raised := shapely.has_z(shapes) | shapely.has_m(shapes)).any():
        shapes[raised] = shapely.force_2d(shapes[raised])
        notes.add("heights_ignored", "Heights (Z) and measures (M) in the shapes are not used.")
    areas = np.isin(shapely.get_type_id(shapes), _POLYGONS)
    geographic = data.crs is not None and data.crs.is_geographic
    if geographic and (wrapped := jumps_date_line(shapes)).any():
        shapes[wrapped] = shapely.transform(
            shapes[wrapped], lambda xy: np.c_[xy[:, 0] % 360, xy[:, 1]]
        )
        notes.add(
            "date_line", f"These shapes run across the date line: {name_rows(data, wrapped)}."
        )
    broken = areas.copy()
    broken[areas] = ~shapely.is_valid(shapes[areas])
    if broken.any():
        reasons = {
            reason.split("[")[0].lower() for reason in shapely.is_valid_reason(shapes[broken])
        }
        shapes[broken] = shapely.make_valid(
            shapes[broken], method="structure", keep_collapsed=False
        )
        notes.add(
            "polygons_repaired",
            f"Repaired {counted(int(broken.sum()), 'invalid polygon')} "
            f"({', '.join(sorted(reasons))}): {name_rows(data, broken)}.",
        )
    return drop_shapeless(data.set_geometry(gpd.array.from_shapely(shapes, data.crs)), notes)


def jumps_date_line(shapes: np.ndarray) -> np.ndarray:
    """Whether each shape has a side that jumps from one end of the map to the other."""
    west, _, east, _ = shapely.bounds(shapes).T
    wrapped = (east - west > 180) & (shapely.get_type_id(shapes) != shapely.GeometryType.MULTIPOINT)
    for row in np.flatnonzero(wrapped):
        parts = shapely.get_parts(shapes[row])
        lines = [*shapely.get_rings(parts)] or parts
        jumps = np.concatenate(
            [np.abs(np.diff(shapely.get_coordinates(line)[:, 0])) for line in lines]
        )
        # A side of a full 360° closes a shape around a pole.
        wrapped[row] = 270 < jumps.max(initial=0) < 359.9999
    return wrapped
