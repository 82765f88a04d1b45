"""Choosing many columns at once, and reading them as numbers."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, check_column, check_distinct, listing

MAX_VALUES = 10_000_000
# Fewer periods than this can never give a p-value under 5%.
MIN_SERIES = 6
Selection = str | Sequence[Any]


def as_frame(table: Any) -> pd.DataFrame:
    """`table` as a data frame whose columns have distinct names, as text."""
    if isinstance(table, pd.Series):
        table = table.to_frame()
    if not isinstance(table, pd.DataFrame):
        try:
            values = np.ma.asarray(table)
            real = values.astype(float, casting="unsafe" if values.dtype == object else "same_kind")
            table = pd.DataFrame(np.ma.filled(real, np.nan))
        except (TypeError, ValueError):
            raise InputError(
                "table must be a DataFrame, or an array of numbers shaped rows × columns."
            ) from None
    frame = table.set_axis([str(name) for name in table.columns], axis=1)
    check_distinct(frame.columns)
    return frame


def select(argument: str, selection: Selection, frame: pd.DataFrame) -> list[str]:
    """The columns meant by a list of names, ranges ("first:last") and patterns ("inc*")."""
    items = [selection] if isinstance(selection, str) else selection
    if not isinstance(items, Iterable):
        raise InputError(f"{argument} must be a list of column names, not {selection!r}.")
    chosen = pd.Index([name for item in items for name in _expand(str(item), frame.columns)])
    if chosen.empty:
        raise InputError(f"{argument} is empty. Choose some columns.")
    if chosen.has_duplicates:
        twice = chosen[chosen.duplicated()].unique()
        raise InputError(f"{argument} holds {listing(twice)} more than once.")
    return list(chosen)


def numbers(frame: pd.DataFrame, names: list[str]) -> np.ndarray:
    """The columns `names` as floats, with NaN for what is missing or infinite."""
    if len(frame) * len(names) > MAX_VALUES:
        raise InputError(
            f"The table has {len(frame):,} × {len(names):,} values, and the limit is "
            f"{MAX_VALUES:,}. Choose fewer columns."
        )
    chosen = frame[names].infer_objects()
    if text := [name for name, kind in chosen.dtypes.items() if kind.kind not in "biuf"]:
        raise InputError(f"These columns are not numeric: {listing(text)}. Leave them out.")
    values = chosen.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def numbered_series(names: Iterable[str]) -> list[list[str]]:
    """Long series of names that differ only in their digits, each in order, the longest first.

    Examples
    --------
    >>> numbered_series(["id", "t10", "t9", "t8", "t7", "t6", "t5", "x1"])
    [['t5', 't6', 't7', 't8', 't9', 't10']]
    """
    by_shape = defaultdict(list)
    for name in names:
        by_shape[tuple(re.split(r"\d+", name))].append(name)
    found = [_in_order(series) for series in by_shape.values() if len(series) >= MIN_SERIES]
    return sorted(found, key=len, reverse=True)


def _expand(item: str, columns: pd.Index) -> list[str]:
    if item in columns:
        return [item]
    if "*" in item:
        matches = [name for name in columns if fnmatchcase(name, item.replace("[", "[[]"))]
        if not matches:
            raise InputError(f"No column matches {item!r}. Columns: {listing(columns, 30)}.")
        return _in_order(matches)
    ends = item.split(":") if item.count(":") == 1 else [item]
    for end in ends:
        check_column(end, columns)
    for series in [*numbered_series(columns), list(columns)]:
        if set(ends) <= set(series):
            break
    first, last = map(series.index, ends)
    if first > last:
        raise InputError(f"The range {item!r} runs backwards. Swap its ends.")
    return series[first : last + 1]


def _in_order(names: list[str]) -> list[str]:
    """Sort so that t9 comes before t10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda m: m[0].zfill(30), name))
