"""GeoJSON. GDAL is not used here, because it would fetch a CRS that is given as a link."""

import json
import re
from collections.abc import Callable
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
from spatialel.io.formats.tables import table_of

_SHAPES = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")
_BETWEEN = re.compile(r"[\s\x1e]*")


def read_geojson(text: str, name: str, notes: Notes) -> gpd.GeoDataFrame:
    """Read a feature collection, or features one after another."""
    limits.check_shape(text.count('"Feature"'), 1, name)
    try:
        found = parsed(text, name, _with_shape)
        documents = [d for item in found for d in (item if isinstance(item, list) else [item])]
        features = [f for document in documents for f in document.get("features", [document])]
        shapes = np.array([feature["geometry"] for feature in features], dtype=object)
        if not shapely.is_valid_input(shapes).all():
            raise TypeError
        table = properties_table(features, "properties", name)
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
            f"{name} is not GeoJSON: it needs features that each have a well-formed geometry."
        ) from error
    crs = named_crs(documents[0].get("crs") if documents else None, notes)
    return with_shapes(table, shapes, crs)


def parsed(text: str, name: str, hook: Callable[[dict[str, Any]], Any] | None = None) -> list[Any]:
    """The JSON documents in `text`, one after another."""
    decoder, at, documents = json.JSONDecoder(object_hook=hook, strict=False), 0, []
    try:
        while (at := _BETWEEN.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name} is not valid JSON: see line {error.lineno:,}, column {error.colno:,}."
        ) from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{name} is not GeoJSON or a table: it is malformed.") from error
    return documents


def properties_table(features: list[dict[str, Any]], member: str, name: str) -> pd.DataFrame:
    """The columns that the `features` hold in `member`, after their ids if they have any."""
    table = table_of([feature.get(member) or {} for feature in features], name)
    if "id" not in table.columns and any("id" in feature for feature in features):
        table.insert(0, "id", pd.Series([feature.get("id") for feature in features], dtype=object))
    return table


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
    try:
        return shapely.geometry.shape(item)
    except (ValueError, TypeError):
        # Some programs write a height and a measure, or a height for only some positions.
        return shapely.geometry.shape({"type": kind, "coordinates": _flat(points)})


def _flat(nested: list[Any]) -> list[Any]:
    return [_flat(item) for item in nested] if isinstance(nested[0], list) else nested[:2]


def named_crs(member: Any, notes: Notes) -> pyproj.CRS | None:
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
