"""Sampling regions: the part of the map that an analysis uses."""

import base64
from dataclasses import replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialel.core.errors import InputError, as_list, check_column, listing
from spatialel.core.notes import Note
from spatialel.core.provenance import Region, Step, provenance
from spatialel.space.locations import centroids, check_spatial

# Beyond this many shapes, uniting them would take longer than the analysis.
MAX_UNITED = 20_000
MAX_VERTICES_KEPT = 600_000


class RegionShapes(NamedTuple):
    """What a map draws of a sampling region."""

    outline: gpd.GeoSeries
    left_out: gpd.GeoSeries


def restrict(
    data: gpd.GeoDataFrame,
    region: Any = None,
    *,
    column: str | None = None,
    values: Any = None,
) -> gpd.GeoDataFrame:
    """Keep the rows inside a sampling region. Maps outline it and grey the rest.

    Parameters
    ----------
    data : GeoDataFrame
    region : polygon, optional
        A shapely polygon, its WKT or a list of its (x, y) corners, in the data's CRS; or a
        GeoDataFrame or GeoSeries of polygons in any CRS. A row is kept if its location (a shape's
        centroid) lies inside or on the edge.
    column, values : optional
        Instead of `region`: keep the rows whose `column` holds one of `values`.

    Examples
    --------
    >>> import spatialel as sel
    >>> east = sel.restrict(sel.example("columbus"), column="ew", values=[1])
    >>> east.attrs["notes"][-1]
    'The sampling region (ew is 1) keeps 29 of 49 rows.'
    """
    check_spatial(data)
    if (region is None) == (column is None) or (column is None) != (values is None):
        raise InputError("Give either a polygon or boundary as region, or both column and values.")
    if column is None:
        area = _area(region, data)
        keep, described = _inside(area, data), "a polygon"
        arguments: dict[str, Any] = {"region": shapely.to_wkt(area, rounding_precision=-1)}
    else:
        wanted = _plain_values(values)
        keep = _holding(data, column, wanted)
        area = outline_of(data.geometry[keep])
        described = f"{column} is {'one of ' if len(wanted) > 1 else ''}{listing(wanted, 6)}"
        arguments = {"column": column, "values": wanted}

    left_out = np.asarray(data.geometry.array[~keep])
    if (earlier := region_of(data)) is not None:
        left_out = np.concatenate([left_out, earlier.left_out.array])
    crs = None if data.crs is None else data.crs.to_wkt()
    marked = Region(described, _packed(np.array([area])), _packed(left_out), crs)
    sentence = f"The sampling region ({described}) keeps {keep.sum():,} of {len(data):,} rows."
    history = provenance(data).after([Note("region", sentence)], Step("restrict", arguments))
    return replace(history, region=marked).attach(data[keep], data)


def region_of(data: gpd.GeoDataFrame | gpd.GeoSeries) -> RegionShapes | None:
    """The region that `data` were restricted to, in the CRS that they have now."""
    if (region := provenance(data).region) is None:
        return None

    def unpacked(text: str) -> gpd.GeoSeries:
        shapes = shapely.get_parts(shapely.from_wkb(base64.b64decode(text)))
        series = gpd.GeoSeries(shapes, crs=data.crs and (region.crs or data.crs))
        return series if data.crs is None else series.to_crs(data.crs)

    return RegionShapes(unpacked(region.outline), unpacked(region.left_out))


def _packed(shapes: np.ndarray) -> str:
    """Shapes as text. They are only ever drawn, so very detailed ones are simplified."""
    shapes = shapes[~shapely.is_missing(shapes)]
    if shapely.get_num_coordinates(shapes).sum() > MAX_VERTICES_KEPT + len(shapes):
        extent = np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max()
        shapes = shapely.simplify(shapes, extent / 8000)
    whole = shapely.geometrycollections(shapes) if len(shapes) else shapely.GeometryCollection()
    return base64.b64encode(shapely.to_wkb(whole)).decode()


def group_outlines(shapes: gpd.GeoSeries, codes: np.ndarray) -> gpd.GeoSeries:
    """The `outline_of` each group of `shapes`, for `codes` that run from 0."""
    outlines = [outline_of(shapes[codes == code]) for code in range(codes.max() + 1)]
    return gpd.GeoSeries(outlines, crs=shapes.crs)


def outline_of(shapes: gpd.GeoSeries) -> shapely.Geometry:
    """The union of polygons; for points, or very many shapes, a hull around them."""
    if len(shapes) <= MAX_UNITED and shapes.geom_type.str.contains("Polygon").any():
        return shapely.union_all(shapely.make_valid(np.asarray(shapes.array)))
    corners = shapely.get_coordinates(np.asarray(shapes.array))
    if len(corners) < 3:
        return shapely.Polygon()
    # A line through the points has their hull, and is one object where they would be millions.
    return shapely.linestrings(corners).convex_hull


def _area(region: Any, data: gpd.GeoDataFrame) -> shapely.Geometry:
    """`region` as one valid shape in the data's CRS."""
    if isinstance(region, (gpd.GeoDataFrame, gpd.GeoSeries)):
        shapes = np.asarray(_in_crs_of(data, region.geometry).array)
    else:
        try:
            parse = shapely.from_wkt if isinstance(region, str) else shapely.Polygon
            shapes = np.array([region if isinstance(region, shapely.Geometry) else parse(region)])
        except (shapely.errors.ShapelyError, TypeError, ValueError):
            raise InputError(
                "region must be a polygon, its WKT, at least three (x, y) corners or a "
                "GeoDataFrame of polygons. For a boundary file, pass spatialel.read(path)."
            ) from None
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError("The region has coordinates that are not finite. Check its CRS.")
    parts = shapely.get_parts(shapely.make_valid(shapely.force_2d(shapes)))
    polygons = parts[shapely.area(parts) > 0]
    if len(polygons) == 0:
        raise InputError("The region has no area. It needs polygons, not points or lines.")
    return shapely.union_all(polygons)


def boundary_shapes(boundaries: gpd.GeoSeries, data: gpd.GeoDataFrame) -> gpd.GeoSeries:
    """Polygons in any CRS, as valid shapes in that of `data`."""
    shapes = np.asarray(_in_crs_of(data, boundaries).array)
    # A polygon far from the data may have no place in their projection.
    shapes = np.where(np.isfinite(shapely.bounds(shapes)).all(axis=1), shapes, np.array(None))
    shapes = shapely.make_valid(shapely.force_2d(shapes))
    if not (shapely.area(shapes) > 0).any():
        raise InputError("The boundaries have no area. They need polygons, not points or lines.")
    return gpd.GeoSeries(shapes, crs=data.crs)


def containing(shapes: gpd.GeoSeries, xy: np.ndarray) -> np.ndarray:
    """Two rows: the positions of points, and of the shapes that hold them inside or on the edge."""
    turns = (0, -360, 360) if shapes.crs is not None and shapes.crs.is_geographic else (0,)
    rows, pairs = np.flatnonzero(np.isfinite(xy).all(axis=1)), []
    west, _, east, _ = shapes.total_bounds
    for turn in turns:
        near = rows[(xy[rows, 0] + turn >= west) & (xy[rows, 0] + turn <= east)]
        points = shapely.STRtree(shapely.points(xy[near, 0] + turn, xy[near, 1]))
        places, held = points.query(np.asarray(shapes.array), predicate="intersects")
        pairs.append([near[held], places])
    return np.hstack(pairs)


def _in_crs_of(data: gpd.GeoDataFrame, boundary: gpd.GeoSeries) -> gpd.GeoSeries:
    if boundary.crs is None or boundary.crs == data.crs:
        return boundary
    if data.crs is None:
        raise InputError(
            "The boundary has a CRS and the data have none, so they cannot be laid over each "
            "other. Set the data's CRS when reading them."
        )
    west, south, east, north = boundary.total_bounds
    size = max(east - west, north - south)
    # A long straight edge bends in another projection.
    return (boundary.segmentize(size / 200) if size > 0 else boundary).to_crs(data.crs)


def _inside(area: shapely.Geometry, data: gpd.GeoDataFrame) -> np.ndarray:
    x, y = centroids(data.geometry).T
    turns = (0, -360, 360) if data.crs is not None and data.crs.is_geographic else (0,)
    keep = np.logical_or.reduce([shapely.intersects_xy(area, x + turn, y) for turn in turns])
    if not keep.any():
        spans = [", ".join(f"{v:.6g}" for v in box) for box in (area.bounds, data.total_bounds)]
        raise InputError(
            f"No row lies inside the region. Its bounds are ({spans[0]}) and the data's are "
            f"({spans[1]}). Move it, or check its CRS."
        )
    return keep


def _plain_values(values: Any) -> list[Any]:
    """`values` as a list of numbers and text, which a script can repeat."""
    items = pd.Series(as_list(values), dtype=object).dropna()
    if items.empty:
        raise InputError("values is empty. Give at least one value to keep.")
    numbers = (np.number, np.bool_)
    plain = (item.item() if isinstance(item, numbers) else item for item in items)
    return list(dict.fromkeys(v if isinstance(v, (str, int, float)) else str(v) for v in plain))


def _holding(data: gpd.GeoDataFrame, column: str, wanted: list[Any]) -> np.ndarray:
    check_column(column, data.columns)
    held = data.rename(columns=str)[column]
    if held.ndim > 1 or held.dtype == "geometry":
        raise InputError(f"{column!r} must name one column of numbers, text or dates.")
    codes, present = pd.factorize(held)
    place: dict[Any, int] = {}
    for spelling in (present.astype(str), map(str, present), present):
        place.update((value, i) for i, value in enumerate(spelling))
    if absent := [value for value in wanted if value not in place]:
        raise InputError(f"No row has {listing(absent)} in {column!r}. It has {listing(present)}.")
    return np.isin(codes, [place[value] for value in wanted])
