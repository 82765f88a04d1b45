"""GeoJSON. GDAL is not used here, because it would fetch a CRS that is given as a link."""

import json
import re
from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from spatialel.core.errors import InputError
from spatialel.core.notes import Notes
from spatialel.io import limits
from spatialel.io.cleaning.coordinates import with_shapes

_SHAPES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")
_BETWEEN = re.compile(r"[\s\x1e]*")


def read_geojson(text: str, name: str, notes: Notes) -> gpd.GeoDataFrame:
    """Read a feature collection, or features one after another."""
    limits.check_shape(text.count('"Feature"'), 1, name)
    try:
        documents = list(_documents(text))
        features = [f for document in documents for f in document.get("features", [document])]
        shapes = np.array([feature["geometry"] for feature in features], dtype=object)
        if not shapely.is_valid_input(shapes).all():
            raise TypeError
        rows = [feature.get("properties") or {} for feature in features]
        limits.check_shape(len(rows), len({key for row in rows for key in row}), name)
        table = pd.DataFrame(rows, dtype=object)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name} is not valid JSON: see line {error.lineno:,}, column {error.colno:,}."
        ) from error
    except InputError:
        raise
    except (
        KeyError,
        TypeError,
        ValueError,
        AttributeError,
        IndexError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(
            f"{name} is not GeoJSON: it needs features that each have a well-formed geometry. "
            "Convert TopoJSON or Esri JSON to GeoJSON first."
        ) from error
    if "id" not in table.columns and any("id" in feature for feature in features):
        table.insert(0, "id", pd.Series([feature.get("id") for feature in features], dtype=object))
    return with_shapes(table, shapes, _crs(documents[0].get("crs") if documents else None, notes))


def _documents(text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(object_hook=_with_shape, strict=False), 0
    while (at := _BETWEEN.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        document, at = decoder.raw_decode(text, at)
        yield from document if isinstance(document, list) else [document]


def _with_shape(item: dict[str, Any]) -> Any:
    """Convert each geometry as soon as it is parsed, which frees its lists of numbers."""
    kind = item.get("type")
    if kind == "GeometryCollection" and "geometries" in item:
        return shapely.GeometryCollection(item["geometries"])
    if kind not in _SHAPES or "coordinates" not in item:
        return item
    points = item["coordinates"]
    if not points or (kind == "Point" and None in points[:2]):
        return None
    if kind == "Point":
        return shapely.points(float(points[0]), float(points[1]))
    return shapely.geometry.shape(item)


def _crs(member: Any, notes: Notes) -> pyproj.CRS | None:
    """WGS84, unless the file names an authority's code."""
    text = json.dumps(member, default=str)
    if member is None or "CRS84" in text.upper():
        return pyproj.CRS(4326)
    if code := re.search(r"(EPSG|ESRI)\D+(?:[\d.]+[:/])?(\d{4,6})\b", text.upper()):
        try:
            return pyproj.CRS.from_authority(*code.groups())
        except pyproj.exceptions.CRSError:
            pass
    notes.warn("crs_unreadable", "the file names its CRS in a way that cannot be read.")
    return None
