"""JSON of any kind: GeoJSON, TopoJSON, Esri JSON, or a table."""

import json
import re
from typing import Any

import geopandas as gpd
import pandas as pd
import pyproj

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Notes
from spatialel.io import limits
from spatialel.io.cleaning.columns import tidy_columns
from spatialel.io.cleaning.coordinates import with_shapes
from spatialel.io.formats import gdal, geojson
from spatialel.io.formats.tables import table_of, tidy_shapes
from spatialel.io.options import Options, choose_layer

_GEOJSON_TYPE = re.compile(r'"type"\s*:\s*"Feature(Collection)?"')
_ESRI_TYPES = {"x": "Point", "points": "Multipoint", "paths": "Polyline", "rings": "Polygon"}


def read_json(text: str, name: str, options: Options, notes: Notes) -> pd.DataFrame:
    """Read whichever kind of JSON `text` holds."""
    if _GEOJSON_TYPE.search(text) and '"Topology"' not in text:
        return _geojson(text, name, options, notes)
    # Every row of a table opens a brace or a bracket. Shapes open many, so they are counted later.
    if not re.search(r'"(arcs|rings|paths|points|coordinates)"', text):
        limits.check_shape(max(text.count("{"), text.count("[")) // 10, 1, name)
    documents = geojson.parsed(text, name)
    first = documents[0] if len(documents) == 1 else None
    try:
        if isinstance(first, dict) and first.get("type") == "Topology":
            return tidy_shapes(_topojson(first, name, options.layer, notes), options, notes)
        if _is_esri(first):
            return _esri(first, name, options, notes)
        if _has_features(documents):
            return _geojson(text, name, options, notes)
        return _table(documents if first is None else first, name, options, notes)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"{name} is JSON, but its rows or shapes are malformed.") from error


def _geojson(text: str, name: str, options: Options, notes: Notes) -> gpd.GeoDataFrame:
    if options.layer is not None:
        choose_layer([name.rpartition(".")[0]], options.layer, name)
    return tidy_shapes(geojson.read_geojson(text, name, notes), options, notes)


def _has_features(documents: list[Any]) -> bool:
    first = next(iter(documents), None)
    first = first[0] if isinstance(first, list) and first else first
    if not isinstance(first, dict):
        return False
    shaped = isinstance(first.get("geometry"), dict) and "properties" in first
    return shaped or "features" in first or {"type", "coordinates"} <= first.keys()


def _topojson(topology: dict[str, Any], name: str, layer: str | None, notes: Notes) -> Any:
    objects = topology["objects"]
    if not objects:
        raise InputError(f"{name} holds no shapes.")
    chosen = objects[choose_layer(list(objects), layer, name)]
    members = chosen["geometries"] if chosen["type"] == "GeometryCollection" else [chosen]
    limits.check_shape(len(members), 1, name)
    # GDAL gets the shapes alone, each with its position, since it skips those that are empty.
    shapes = [
        {**_only(member, "type", "arcs", "coordinates"), "properties": {"row": row}}
        for row, member in enumerate(members)
    ]
    copy = {
        **_only(topology, "transform", "arcs"),
        "objects": {"layer": {"type": "GeometryCollection", "geometries": shapes}},
    }
    found = _through_gdal('"type": "Topology"', copy, name)
    table = geojson.properties_table(members, "properties", name)
    geometry = found.set_index("row").geometry.reindex(table.index)
    west, south, east, north = geometry.total_bounds
    crs = geojson.named_crs(topology.get("crs"), notes)
    if "crs" not in topology and not (-360 <= west <= east <= 360 and -90 <= south <= north <= 90):
        crs = None  # TopoJSON is often projected to the pixels of a picture.
    return with_shapes(table, geometry.array, crs)


def _is_esri(document: Any) -> bool:
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list):
        return False
    return "geometryType" in document or any("attributes" in f for f in features[:1])


def _esri(document: Any, name: str, options: Options, notes: Notes) -> pd.DataFrame:
    features = document["features"]
    table = geojson.properties_table(features, "attributes", name)
    for field in document.get("fields") or ():
        if field.get("type") == "esriFieldTypeDate" and field.get("name") in table.columns:
            table[field["name"]] = pd.to_datetime(table[field["name"]].astype(float), unit="ms")
    if document.get("exceededTransferLimit"):
        notes.warn(
            "rows_cut_off",
            f"the server cut {name} off at {len(features):,} rows, so others are missing.",
        )
    geometries = [feature.get("geometry") or {} for feature in features]
    keys = {key for geometry in geometries for key in geometry}
    if keys & {"curveRings", "curvePaths"}:
        raise InputError(
            f"{name} has true curves. Export it without them (returnTrueCurves=false)."
        )
    if "transform" in document:
        raise InputError(f"{name} has quantized coordinates. Export it without quantization.")
    if not (kinds := [kind for key, kind in _ESRI_TYPES.items() if key in keys]):
        return tidy_columns(table, options, notes)
    if len(kinds) > 1:
        raise InputError(f"{name} mixes kinds of shape: {listing(kinds)}. Export one kind.")
    shapes = [
        {"attributes": {"row": row}, "geometry": _esri_shape(geometry)}
        for row, geometry in enumerate(geometries)
        if any(geometry.get(key) not in (None, [], "NaN") for key in _ESRI_TYPES)
    ]
    copy = {"fields": [{"name": "row", "type": "esriFieldTypeInteger"}], "features": shapes}
    found = _through_gdal(f'"geometryType": "esriGeometry{kinds[0]}"', copy, name)
    stated = document.get("spatialReference") or geometries[0].get("spatialReference") or {}
    placed = found.set_index("row").geometry.reindex(table.index).array
    return tidy_shapes(with_shapes(table, placed, _esri_crs(stated, notes)), options, notes)


def _esri_shape(geometry: dict[str, Any]) -> dict[str, Any]:
    if "x" in geometry:
        return {axis: float(geometry[axis]) for axis in "xy"}
    return _only(geometry, *_ESRI_TYPES)


def _esri_crs(reference: dict[str, Any], notes: Notes) -> pyproj.CRS | None:
    codes = [reference[key] for key in ("latestWkid", "wkid") if reference.get(key)]
    for authority, code in ((a, c) for c in codes for a in ("EPSG", "ESRI")):
        try:
            return pyproj.CRS.from_authority(authority, 3857 if code == 102100 else int(code))
        except pyproj.exceptions.CRSError:
            continue
    return gdal.crs_of_prj(str(reference["wkt"]), notes) if reference.get("wkt") else None


def _only(item: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: item[key] for key in keys if key in item}


def _through_gdal(opening: str, members: dict[str, Any], name: str) -> gpd.GeoDataFrame:
    with gdal.private_folder() as folder:
        path = folder / "layer.json"
        path.write_text(f"{{{opening},{gdal.PADDING}{json.dumps(members)[1:]}", "ascii")
        return gdal.read_layer(str(path), name)


def _table(document: Any, name: str, options: Options, notes: Notes) -> pd.DataFrame:
    table = _rows(document, name)
    if table is None:
        # An answer from a web service keeps its rows beside facts about the request.
        found = dict(_nested_tables(document, "", name))
        if not found:
            raise InputError(
                f"{name} is JSON, but not GeoJSON, TopoJSON, Esri JSON or a table. A table is a "
                "list of records, a list of rows under their names, or a set of columns."
            )
        chosen = choose_layer(list(found), options.layer, name, "table")
        notes.add("json_table", f"Read the rows under {chosen!r}.")
        table = found[chosen]
    kinds = {pd.api.types.infer_dtype(values) for _, values in table.items()}
    return tidy_columns(table, options, notes, untyped=kinds <= {"string", "empty"})


def _nested_tables(item: Any, path: str, name: str) -> list[tuple[str, pd.DataFrame]]:
    members = item.items() if isinstance(item, dict) else enumerate(item[:5])
    found = []
    for key, member in members:
        if isinstance(member, list) and (table := _rows(member, name)) is not None:
            found.append((f"{path}{key}", table))
        elif isinstance(member, dict) and key != "schema" and path.count(".") < 2:
            found += _nested_tables(member, f"{path}{key}.", name)
    return found


def _rows(item: Any, name: str) -> pd.DataFrame | None:
    """`item` as a table, if it is one."""
    if not isinstance(item, (list, dict)):
        raise TypeError
    members = list(item.values()) if isinstance(item, dict) else item
    kinds = {type(member) for member in members}
    limits.check_shape(len(members), 1, name)
    if isinstance(item, dict) and {"columns", "data"} <= item.keys() and _are(item["data"], list):
        return _under_names(item["columns"], item["data"], name)
    if isinstance(item, list) and kinds == {dict}:
        return _records(item, name)
    if isinstance(item, list) and kinds == {list} and _are(item[0], str):
        return _under_names(item[0], item[1:], name)
    if isinstance(item, dict) and kinds == {list} and not any(_are(m, dict) for m in members):
        same = len({len(member) for member in members}) == 1
        return _under_names(list(item), list(zip(*members, strict=True)), name) if same else None
    if isinstance(item, dict) and kinds == {dict} and members[0].keys() == members[-1].keys():
        if any(isinstance(value, list) for value in members[0].values()):
            return None
        # pandas writes {column: {row: value}}; others write {id: {column: value}}.
        if all(key.isdigit() for key in members[0]) and not all(key.isdigit() for key in item):
            limits.check_shape(len(members[0]), len(members), name)
            return pd.DataFrame(item, dtype=object)
        return _records([{"key": key, **row} for key, row in item.items()], name)
    return None


def _are(items: Any, kind: type) -> bool:
    return isinstance(items, list) and bool(items) and all(isinstance(i, kind) for i in items)


def _under_names(names: list[Any], rows: list[Any], name: str) -> pd.DataFrame:
    limits.check_shape(len(rows), len(names), name)
    if uneven := [number for number, row in enumerate(rows, 1) if len(row) != len(names)]:
        raise InputError(f"Row {uneven[0]:,} of {name} has more or fewer values than names.")
    return pd.DataFrame(rows, columns=names, dtype=object)


def _records(records: list[dict[str, Any]], name: str) -> pd.DataFrame:
    return table_of([_flattened(record, "") for record in records], name)


def _flattened(record: dict[str, Any], prefix: str) -> dict[str, Any]:
    """{"place": {"lat": 1}} as {"place.lat": 1}."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        nested = isinstance(value, dict)
        flat |= _flattened(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat
