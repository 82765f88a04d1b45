"""R's .rds and .RData files: data frames, with their shapes if they come from sf."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Notes
from spatialel.io import limits
from spatialel.io.cleaning.columns import labelled_codes, tidy_columns
from spatialel.io.cleaning.coordinates import with_shapes
from spatialel.io.files import File
from spatialel.io.formats.gdal import crs_of_prj
from spatialel.io.formats.tables import tidy_shapes
from spatialel.io.options import Options, choose_layer

_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZ": bz2, b"\xfd7": lzma}
_SHAPES: dict[str, Callable[[Any], shapely.Geometry]] = {
    "POINT": lambda xy: shapely.Point(np.asarray(xy)[:2]),
    "MULTIPOINT": lambda xy: shapely.MultiPoint(_flat(xy)),
    "LINESTRING": lambda xy: shapely.LineString(_flat(xy)),
    "MULTILINESTRING": lambda lines: shapely.MultiLineString([_flat(xy) for xy in lines]),
    "POLYGON": lambda rings: _polygon(rings),
    "MULTIPOLYGON": lambda parts: shapely.MultiPolygon([_polygon(rings) for rings in parts]),
    "GEOMETRYCOLLECTION": shapely.GeometryCollection,
}


@dataclass(frozen=True)
class _Frame:
    columns: Mapping[str, Any]
    attributes: Mapping[str, Any]


@dataclass(frozen=True)
class _Vector:
    """A column whose attributes matter: shapes with their CRS, or numbers with labels."""

    values: Any
    attributes: Mapping[str, Any]


def read_r_data(file: File, options: Options, notes: Notes) -> pd.DataFrame:
    """Read the data frame in an R file, or the one that `options.layer` names. No R code is run."""
    try:
        with warnings.catch_warnings(action="ignore"):
            found = _objects(file, options.encoding)
            named = found if isinstance(found, dict) else {file.path.stem: found}
            frames = {str(name): item for name, item in named.items() if isinstance(item, _Frame)}
            if not frames:
                raise InputError(
                    f"{file.name} holds no data frame. In R, convert the object with "
                    "as.data.frame or sf::st_as_sf, and save that."
                )
            chosen = choose_layer(list(frames), options.layer, file.name, "data frame")
            return _table(frames[chosen], file.name, options, notes)
    except InputError:
        raise
    except Exception as error:  # rdata raises all sorts on a damaged file.
        raise InputError(f"{file.name} is damaged or is not an R data file.") from error


def _objects(file: File, encoding: str | None) -> Any:
    import rdata

    def bounded(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def checked(state: Any) -> Any:
            # R stores 1:n as three numbers, however large n is.
            limits.check_shape(int(state.value[0]), 1, file.name)
            return expand(state)

        return checked

    compact = {
        name: bounded(expand) if name.endswith(b"seq") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    suffix = ".rds" if file.suffix == ".rds" else ".rda"
    parsed = rdata.parser.parse_data(
        _unpacked(file), altrep_constructor_dict=compact, extension=suffix
    )
    classes: dict[str | bytes, Any] = {
        **{name: rdata.conversion.DEFAULT_CLASS_MAP[name] for name in ("factor", "ordered")},
        **{name: (lambda item, _, make=make: make(item)) for name, make in _SHAPES.items()},
        "data.frame": _Frame,
        "sfc": _Vector,
        "haven_labelled": _Vector,
        "Date": lambda days, _: pd.to_datetime(_numbers(days), unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(_numbers(seconds), unit="s"),
        "integer64": lambda bits, _: _wide_integers(bits),
    }
    return rdata.conversion.convert(parsed, classes, default_encoding=encoding)


def _unpacked(file: File) -> bytes:
    content = file.read()
    if packer := _PACKERS.get(content[:2]):
        with packer.open(io.BytesIO(content)) as stream:
            blocks, size = [], 0
            while block := stream.read(2**24):
                limits.check_bytes(size := size + len(block), f"Unpacked, {file.name}")
                blocks.append(block)
        content = b"".join(blocks)
    if content[:2] in _PACKERS:
        raise ValueError("packed twice")
    return content


def _table(frame: _Frame, name: str, options: Options, notes: Notes) -> pd.DataFrame:
    columns, labels, shapes, nested = {}, {}, {}, []
    for column, item in frame.columns.items():
        values = item.values if isinstance(item, _Vector) else item
        if isinstance(item, _Vector) and "crs" in item.attributes:
            shapes[str(column)] = item
        elif isinstance(values, (list, dict, _Frame)) or np.ndim(values) != 1:
            nested.append(str(column))
        else:
            limits.check_shape(len(values), len(frame.columns), name)
            columns[str(column)] = _column(values)
            codes: Any = item.attributes.get("labels") if isinstance(item, _Vector) else None
            if hasattr(codes, "coords"):
                names = next(iter(codes.coords.values())).to_numpy()
                labels[str(column)] = dict(zip(codes.to_numpy(), map(str, names), strict=True))
    if nested:
        notes.add("columns_left_out", f"Left out the lists or matrices in {listing(nested)}.")
    row_names = np.asarray(frame.attributes["row.names"])
    if row_names.dtype.kind in "UO":
        columns = {"row_name": pd.Series(row_names), **columns}
    table = pd.DataFrame(columns)
    notes += labelled_codes(table, labels, options, "R")
    if not shapes:
        return tidy_columns(table, options, notes)
    active = shapes[str(frame.attributes.get("sf_column", list(shapes))[0])]
    geometry = gpd.array.from_shapely(np.array(list(active.values), dtype=object))
    placed = with_shapes(table.reindex(range(len(geometry))), geometry, _crs(active, notes))
    return tidy_shapes(placed, options, notes)


def _column(values: Any) -> pd.Series:
    if isinstance(values, pd.Categorical):
        return pd.Series(values)
    if np.ma.is_masked(values):
        return pd.Series(values.tolist(), dtype=object)
    return pd.Series(np.asarray(values))


def _crs(shapes: _Vector, notes: Notes) -> Any:
    stated = shapes.attributes["crs"]
    if len(text := _column(stated.get("wkt", [])).dropna()):
        return crs_of_prj(text.iloc[0], notes)
    # Before 2020, sf kept a code.
    codes = _column(stated.get("epsg", [])).dropna()
    return f"EPSG:{int(codes.iloc[0])}" if len(codes) else None


def _numbers(values: Any) -> np.ndarray:
    return _column(values).astype(float).to_numpy()


def _wide_integers(bits: Any) -> np.ma.MaskedArray:
    """bit64 keeps them in the bits of doubles, with the lowest for NA."""
    return np.ma.masked_equal(np.asarray(bits, dtype=float).view("int64"), np.iinfo("int64").min)


def _flat(xy: Any) -> np.ndarray:
    return np.asarray(xy)[:, :2]


def _polygon(rings: list[Any]) -> shapely.Polygon:
    outlines = [_flat(ring) for ring in rings]
    return shapely.Polygon(outlines[0], outlines[1:]) if outlines else shapely.Polygon()
