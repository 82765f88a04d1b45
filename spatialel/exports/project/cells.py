"""One value of a column of objects, or one label, in the types of JSON and back."""

import datetime as dt
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from spatialel.core.errors import InputError

_CONTAINERS: dict[str, Any] = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset}
# Each of these is read back from its own text.
_FROM_TEXT: dict[type, Callable[[str], Any]] = {
    float: float,
    complex: complex,
    Decimal: Decimal,
    UUID: UUID,
    dt.date: dt.date.fromisoformat,
    dt.time: dt.time.fromisoformat,
}
_NUMPY_KINDS = "biufcmMSU"


def cell_written(value: Any) -> Any:
    """A plain value as it is, and any other as a list that starts with the name of its type."""
    kind = type(value)
    if value is None or kind in (bool, int, str) or (kind is float and math.isfinite(value)):
        return value
    if value is pd.NA or value is pd.NaT:
        return ["NA" if value is pd.NA else "NaT"]
    if kind in _FROM_TEXT:
        return [kind.__name__, str(value)]
    if kind in _CONTAINERS.values():
        return [kind.__name__, *map(cell_written, value)]
    if kind is dict:
        return ["dict", *map(cell_written, value.items())]
    if kind is bytes:
        return ["bytes", value.hex()]
    if kind is np.ndarray and value.dtype == object and value.ndim == 1:
        return ["objects", *map(cell_written, value)]
    if isinstance(value, (np.generic, np.ndarray)) and value.dtype.kind in _NUMPY_KINDS:
        array = np.asarray(value)
        return ["numpy", array.dtype.str, array.shape, array.tobytes().hex()]
    if kind in (pd.Timestamp, dt.datetime):
        moment = pd.Timestamp(value)
        return [kind.__name__, cell_written(moment.asm8), zone_name(moment.tz)]
    if kind in (pd.Timedelta, dt.timedelta):
        return [kind.__name__, cell_written(pd.Timedelta(value).asm8)]
    if kind is pd.Period:
        return ["Period", value.ordinal, value.freqstr]
    if kind is pd.Interval:
        return ["Interval", cell_written(value.left), cell_written(value.right), value.closed]
    if isinstance(value, shapely.Geometry):
        return ["shape", value.wkb_hex]
    raise InputError(f"a {kind.__name__}")


def cell_read(stored: Any) -> Any:
    """The inverse of `cell_written`."""
    if not isinstance(stored, list):
        return stored
    name, *parts = stored
    if name in _CONTAINERS:
        return _CONTAINERS[name](map(cell_read, parts))
    return _READERS[name](*parts)


def objects(values: list[Any]) -> np.ndarray:
    """An array with one item for each value, even if the values are lists."""
    return np.fromiter(values, dtype=object, count=len(values))


def zone_name(zone: dt.tzinfo | None) -> str | None:
    try:
        return None if zone is None else pa.lib.tzinfo_to_string(zone)
    except pa.ArrowException:
        raise InputError("a time zone that has no name") from None


def in_zone(universal: Any, zone: str | None) -> Any:
    """A Timestamp or a DatetimeIndex of universal times, on the clock of `zone`."""
    if zone is None:
        return universal
    if zone.startswith("dateutil"):  # which pandas would look for as a file
        raise ValueError(f"{zone!r} is no time zone")
    return universal.tz_localize("UTC").tz_convert(zone)


def _numpy(dtype: str, shape: list[int], content: str) -> Any:
    if np.dtype(dtype).kind not in _NUMPY_KINDS:
        raise ValueError(f"{dtype!r} is no type of number")
    return np.frombuffer(bytes.fromhex(content), dtype).reshape(shape).copy()[()]


def _moment(universal: Any, zone: str | None) -> pd.Timestamp:
    return in_zone(pd.Timestamp(cell_read(universal)), zone)


_READERS: dict[str, Callable[..., Any]] = {
    **{kind.__name__: read for kind, read in _FROM_TEXT.items()},
    "NA": lambda: pd.NA,
    "NaT": lambda: pd.NaT,
    "dict": lambda *pairs: dict(map(cell_read, pairs)),
    "bytes": bytes.fromhex,
    "objects": lambda *items: objects(list(map(cell_read, items))),
    "numpy": _numpy,
    "Timestamp": _moment,
    "datetime": lambda *parts: _moment(*parts).to_pydatetime(),
    "Timedelta": lambda length: pd.Timedelta(cell_read(length)),
    "timedelta": lambda length: pd.Timedelta(cell_read(length)).to_pytimedelta(),
    "Period": lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    "Interval": lambda left, right, closed: pd.Interval(cell_read(left), cell_read(right), closed),
    "shape": shapely.from_wkb,
}
