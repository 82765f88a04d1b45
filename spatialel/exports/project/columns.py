"""A column of any of pandas' types as plain Arrow values and a description, and back.

Parquet alone turns numeric categories into numbers, and cannot hold categories of intervals.
"""

import io
import json
from contextlib import suppress
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from spatialel.core.errors import InputError
from spatialel.exports.project.cells import cell_read, cell_written, in_zone, objects, zone_name
from spatialel.exports.project.members import MemberReader, MemberWriter

_MASKED = (pd.arrays.IntegerArray, pd.arrays.FloatingArray, pd.arrays.BooleanArray)


class Stored(NamedTuple):
    """`about` is JSON, and its `kind` says how to read the `values`."""

    about: dict[str, Any]
    values: pa.Array


def column_written(column: pd.Series | pd.Index, members: MemberWriter) -> Stored:
    """An InputError names what the column holds, if a file cannot."""
    dtype, array = column.dtype, column.array
    about: dict[str, Any]
    if isinstance(dtype, gpd.array.GeometryDtype):
        crs = array.crs and array.crs.to_wkt()
        return Stored({"kind": "shapes", "crs": crs}, members.shape_codes(np.asarray(array)))
    if isinstance(dtype, pd.CategoricalDtype):
        levels = column_written(dtype.categories.to_flat_index(), members)
        about = {"categories": levels.about, "file": members.parquet([levels.values])}
        return Stored(
            {"kind": "category", "ordered": bool(dtype.ordered), **about}, pa.array(array.codes)
        )
    if isinstance(dtype, pd.IntervalDtype):
        left, right = column_written(array.left, members), column_written(array.right, members)
        ends = pa.StructArray.from_arrays([left.values, right.values], ["left", "right"])
        return Stored({"kind": "interval", "closed": dtype.closed, "ends": left.about}, ends)
    if isinstance(dtype, pd.SparseDtype):
        dense = column_written(pd.Series(array.to_dense(), dtype=dtype.subtype), members)
        fill = cell_written(dtype.fill_value)
        return Stored({"kind": "sparse", "fill": fill, "dense": dense.about}, dense.values)
    if isinstance(dtype, pd.ArrowDtype):
        return _arrow_written(_whole(pa.array(array)))
    if isinstance(dtype, pd.StringDtype):
        about = {"storage": dtype.storage, "missing": cell_written(dtype.na_value)}
        try:
            return Stored({"kind": "text", **about}, _whole(pa.array(array, pa.large_string())))
        except UnicodeError:
            raise InputError("text that is not valid Unicode") from None
    if isinstance(dtype, pd.PeriodDtype):
        return Stored({"kind": "period", "dtype": str(dtype)}, pa.array(array.asi8))
    if isinstance(array, (pd.arrays.DatetimeArray, pd.arrays.TimedeltaArray)):
        about = {
            "dtype": f"{dtype.kind}8[{array.unit}]",
            "zone": zone_name(getattr(dtype, "tz", None)),
        }
        return Stored({"kind": "time", **about}, pa.array(array.asi8))
    if isinstance(array, _MASKED):
        return Stored({"kind": "nullable", "dtype": str(dtype)}, pa.array(array))
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf" and dtype.itemsize <= 8:
        return Stored({"kind": "numbers"}, pa.array(np.asarray(array, dtype.newbyteorder("="))))
    if pd.api.types.is_object_dtype(dtype):
        return _objects_written(np.asarray(array))
    raise InputError(f"values of the type {dtype}")


def column_read(about: dict[str, Any], values: pa.Array, members: MemberReader) -> pd.Series:
    """The inverse of `column_written`."""
    array = _array_read(about, _whole(values), members)
    return pd.Series(array, dtype=array.dtype, copy=False)


def same_values(one: pa.Array, other: pa.Array) -> bool:
    """Bit for bit, since to Arrow a NaN differs from itself and -0.0 equals 0.0."""
    if one.type == other.type and pa.types.is_floating(one.type):
        bits = f"int{one.type.bit_width}"
        return one.view(bits).equals(other.view(bits))
    return one.equals(other)


def _array_read(about: dict[str, Any], values: pa.Array, members: MemberReader) -> Any:
    match about["kind"]:
        case "shapes":
            return gpd.array.GeometryArray(members.shapes[values.to_numpy()], crs=about["crs"])
        case "category":
            levels = column_read(about["categories"], members.parquet(about["file"])[0], members)
            index = pd.Index(levels.array, dtype=levels.dtype, tupleize_cols=False)
            return pd.Categorical.from_codes(values.to_numpy(), index, bool(about["ordered"]))
        case "interval":
            left, right = (column_read(about["ends"], end, members) for end in values.flatten())
            return pd.arrays.IntervalArray.from_arrays(left, right, about["closed"])
        case "sparse":
            dense = _array_read(about["dense"], values, members)
            return pd.arrays.SparseArray(
                dense, dtype=pd.SparseDtype(dense.dtype, cell_read(about["fill"]))
            )
        case "arrow":
            schema = pa.ipc.read_schema(pa.py_buffer(bytes.fromhex(about["schema"])))
            return pd.arrays.ArrowExtensionArray(values.cast(schema.field(0).type))
        case "text":
            return pd.StringDtype(about["storage"], cell_read(about["missing"])).__from_arrow__(
                values
            )
        case "period":
            return pd.arrays.PeriodArray(_numpy(values), pd.PeriodDtype(about["dtype"]))
        case "time":
            return in_zone(pd.Index(_numpy(values).view(about["dtype"])), about["zone"]).array
        case "nullable":
            return pd.api.types.pandas_dtype(about["dtype"]).__from_arrow__(values)
        case "numbers" | "strings":
            return _numpy(values)
        case "objects":
            return objects([cell_read(json.loads(text)) for text in values.to_pylist()])
    raise ValueError(f"{about['kind']!r} is no kind of column")


def _objects_written(values: np.ndarray) -> Stored:
    if set(map(type, values)) <= {str, type(None)}:
        with suppress(UnicodeError):  # which JSON escapes
            return Stored({"kind": "strings"}, pa.array(values, pa.large_string()))
    texts = [json.dumps(cell_written(value)) for value in values]
    return Stored({"kind": "objects"}, pa.array(texts, pa.large_string()))


def _arrow_written(values: pa.Array) -> Stored:
    """Arrow has more types than Parquet, so see whether this one comes back."""
    table, buffer = pa.table({"0": values}), io.BytesIO()
    with suppress(pa.ArrowException):
        pq.write_table(table, buffer)
        if same_values(_whole(pq.read_table(buffer)[0]).cast(values.type), values):
            return Stored(
                {"kind": "arrow", "schema": table.schema.serialize().hex().decode()}, values
            )
    raise InputError(f"values of the type {values.type}")


def _numpy(values: pa.Array) -> np.ndarray:
    return values.to_numpy(zero_copy_only=False, writable=True)


def _whole(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
