"""R's .rds and .RData files: data frames, with their shapes if they come from sf."""

import bz2
import gzip
import io
import lzma
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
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
from spatialel.io.cleaning.layout import column_names
from spatialel.io.files import File
from spatialel.io.formats.gdal import crs_of_prj
from spatialel.io.formats.tables import tidy_shapes
from spatialel.io.options import Options, choose_layer

_MAX_DEPTH = 5
# R's types that rdata lacks, each with one that is stored in the same way: the unbound value and
# the base namespace as the global environment, a package as a namespace, and raw bytes as text.
_STORED_ALIKE = {252: 253, 250: 253, 248: 249, 247: 249, 24: 9}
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
class _Vector:
    """A column whose attributes matter: shapes with their CRS, or numbers with labels."""

    values: Any
    attributes: Mapping[str, Any]


def read_r_data(file: File, options: Options, notes: Notes) -> pd.DataFrame:
    """Read the data frame in an R file, or the one that `options.layer` names. No R code is run."""
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = _parsed(file)

            def convert(item: Any) -> Any:
                return _converted(replace(parsed, object=item), options.encoding)

            frames = dict(_frames(parsed.object, (), convert))
            if not frames:
                raise InputError(
                    f"{file.name} holds no data frame. In R, convert the object with "
                    "as.data.frame or sf::st_as_sf, and save that."
                )
            # Unasked, a list is looked into only if no data frame lies beside it.
            depth = min(map(len, frames)) if options.layer is None else _MAX_DEPTH
            named = {"$".join(p) or file.path.stem: f for p, f in frames.items() if len(p) <= depth}
            chosen = choose_layer(list(named), options.layer, file.name, "data frame")
            return _table(named[chosen], convert, file.name, options, notes)
    except InputError:
        raise
    except Exception as error:  # rdata raises all sorts on a damaged file.
        raise InputError(f"{file.name} is damaged or is not an R data file.") from error


def _parsed(file: File) -> Any:
    """The file as a tree of R's objects. Only those that are needed get converted."""
    import rdata

    def bounded(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def checked(state: Any) -> Any:
            # R stores 1:n as three numbers, however large n is.
            limits.check_shape(int(state.value[0]), 1, file.name)
            # rdata cuts the last two values off a sequence of whole numbers that falls.
            count, first, step = state.value
            info, values = expand(state)
            return info, (first + step * np.arange(int(count))).astype(values.dtype)

        return checked

    compact = {
        name: bounded(expand) if name.endswith(b"seq") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    content = _unpacked(file)
    if start := re.match(rb"(RDX\d\n)?X\n", content):
        rest = memoryview(content)[start.end() :]
        parser = _lenient_parser()(rest, expand_altrep=True, altrep_constructor_dict=compact)
        parsed = parser.parse_all()
        parser.check_complete()
        return parsed
    suffix = ".rds" if file.suffix == ".rds" else ".rda"
    return rdata.parser.parse_data(content, altrep_constructor_dict=compact, extension=suffix)


def _lenient_parser() -> Any:
    """rdata's parser of R's usual format, which would stop at parts of every fitted `glm`."""
    from rdata.parser._parser import BYTECODE_SPECIAL_SET
    from rdata.parser._xdr import ParserXDR

    # These types come before their objects in byte code, with no flags after them.
    unflagged = {kind.value for kind in BYTECODE_SPECIAL_SET}

    class Lenient(ParserXDR):
        def parse_R_object(
            self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
        ) -> Any:
            place = self.file.tell()
            flags = self.file.read(4)
            if info_int not in unflagged and flags[3] in _STORED_ALIKE:
                self.file.seek(place + 3)
                self.file.write(bytes([_STORED_ALIKE[flags[3]]]))
            self.file.seek(place)
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)

    return Lenient


def _pairs(item: Any) -> Iterator[tuple[str, Any]]:
    """The names and objects in a pairlist, which holds a workspace or an object's attributes."""
    while item is not None and item.info.type.name == "LIST":
        symbol = item.tag.referenced_object or item.tag
        yield symbol.value.value.decode(errors="replace"), item.value[0]
        item = item.value[1]


def _frames(
    item: Any, path: tuple[str, ...], convert: Callable[[Any], Any]
) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each data frame in workspaces and lists, with the names that lead to it."""
    members, attributes = list(_pairs(item)), dict(_pairs(item.attributes))
    if item.info.type.name == "VEC":
        classes = list(convert(attributes["class"])) if "class" in attributes else []
        if "data.frame" in classes:
            yield path, item
        # A fitted model keeps copies of its data, which count only if it is all that was saved.
        elif not path or classes in ([], ["list"]):
            names = (
                convert(attributes["names"]) if "names" in attributes else [""] * len(item.value)
            )
            members = [(str(name or k + 1), item.value[k]) for k, name in enumerate(names)]
    if len(path) < _MAX_DEPTH:
        for name, member in members:
            yield from _frames(member, (*path, name), convert)


def _converted(parsed: Any, encoding: str | None) -> Any:
    import rdata

    classes: dict[str | bytes, Any] = {
        "factor": _factor,
        **{name: (lambda item, _, make=make: make(item)) for name, make in _SHAPES.items()},
        "sfc": _Vector,
        "haven_labelled": _Vector,
        "Date": lambda days, _: pd.to_datetime(_numbers(days), unit="D"),
        "POSIXct": _clock_times,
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


def _table(
    frame: Any, convert: Callable[[Any], Any], name: str, options: Options, notes: Notes
) -> pd.DataFrame:
    attributes = dict(_pairs(frame.attributes))
    row_names = convert(attributes["row.names"])
    # Rows that are only numbered are stored as NA and their count.
    rows = abs(int(row_names[1])) if np.ma.is_masked(row_names) else len(row_names)
    limits.check_shape(rows, len(frame.value), name)
    names = column_names(pd.Series(convert(attributes["names"]), dtype="str"), notes)
    columns, labels, shapes, nested = {}, {}, {}, []
    for column, stored in zip(names, frame.value, strict=True):
        is_list = stored.info.type.name == "VEC" and "crs" not in dict(_pairs(stored.attributes))
        item = [] if is_list else convert(stored)
        values = item.values if isinstance(item, _Vector) else item
        if isinstance(item, _Vector) and "crs" in item.attributes:
            shapes[str(column)] = item
        elif isinstance(values, (list, dict)) or np.ndim(values) != 1:
            nested.append(str(column))
        else:
            if len(values) != rows:
                raise InputError(
                    f"{name} is damaged: {column!r} has {len(values):,} values for {rows:,} rows."
                )
            columns[str(column)] = _column(values)
            codes: Any = item.attributes.get("labels") if isinstance(item, _Vector) else None
            if hasattr(codes, "coords"):
                names = next(iter(codes.coords.values())).to_numpy()
                labels[str(column)] = dict(zip(codes.to_numpy(), map(str, names), strict=True))
    if nested:
        notes.add("columns_left_out", f"Left out the lists or matrices in {listing(nested)}.")
    if row_names.dtype.kind in "UO":
        columns = {"row_name": pd.Series(row_names), **columns}
    table = pd.DataFrame(columns)
    notes += labelled_codes(table, labels, options, "R")
    if not shapes:
        return tidy_columns(table, options, notes)
    chosen = convert(attributes["sf_column"]) if "sf_column" in attributes else list(shapes)
    active = shapes[str(chosen[0])]
    geometry = gpd.array.from_shapely(np.array(list(active.values), dtype=object))
    placed = with_shapes(table.reindex(range(len(geometry))), geometry, _crs(active, notes))
    return tidy_shapes(placed, options, notes)


def _column(values: Any) -> pd.Series:
    if isinstance(values, pd.Categorical):
        return pd.Series(values)
    if np.ma.is_masked(values):
        return pd.Series(values.tolist(), dtype=object)
    return pd.Series(np.asarray(values))


def _factor(codes: Any, attributes: Mapping[str, Any]) -> pd.Categorical:
    """After `addNA`, one of the levels stands for a missing value."""
    numbers, levels = pd.factorize(pd.Series(attributes["levels"]))
    own = np.r_[-1, numbers][np.ma.filled(codes, 0)]
    return pd.Categorical.from_codes(own, levels, ordered="ordered" in attributes["class"])


def _clock_times(seconds: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    """Times as R prints them, in their own zone. Those that name none are in UTC."""
    times = pd.to_datetime(_numbers(seconds), unit="s", utc=True)
    with suppress(LookupError, ValueError):
        times = times.tz_convert(str(attributes["tzone"][0]) or "UTC")
    return times.tz_localize(None)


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
