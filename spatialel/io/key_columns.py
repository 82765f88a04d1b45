"""Which columns of two tables hold the key, and the key of each row where it spans several."""

import re
from collections.abc import Sequence
from itertools import product

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, as_list, check_column, listing
from spatialel.core.notes import Remedy
from spatialel.io import keys
from spatialel.io.options import ChoiceNeeded

Key = str | Sequence[str] | None
Pair = tuple[tuple[str, ...], tuple[str, ...]]

# The share of the smaller side's keys that must match for a pair of columns to fit, and the share
# that makes it a likelier key than a row counter. Both are judgements.
FITS, PLAUSIBLE = 0.8, 0.3
_COUNTER_NAME = re.compile(
    r"(?i)(object_?id|[fo]id|ogc_fid|cartodb_id|gid|index|level_0|row_?(id|no|num\w*|names)?|_n|obs"
    r"|unnamed.*)(_?\d+)?|.*rank"
)
# The parts of a Census code, from the largest area, and their widths.
_CENSUS_PARTS = {
    "state|st": 2,
    "county|cnty|cty|municipal": 3,
    "tract": 6,
    "block.?group|blkgrp": 1,
}
_PART_ENDING = r"[ _]?(code)?[ _]?(fips|fip|fp|ce|a)?[ _]?(code)?\d*"


def key_columns(data: gpd.GeoDataFrame, table: pd.DataFrame, on: Key, table_on: Key) -> Pair:
    """The key's columns in `data` and in `table`: those named, or the only ones that fit."""
    ours, theirs = _named(on, data), _named(table_on, table)
    if ours and not theirs and all(keys.find_column(name, table.columns) for name in ours):
        theirs = _named(ours, table)
    if len(theirs) > 1 and not ours and all(keys.find_column(n, data.columns) for n in theirs):
        ours = _named(theirs, data)
    if ours and theirs:
        return ours, theirs
    if len(ours) > 1 or len(theirs) > 1:
        raise ChoiceNeeded(
            "A key of several columns must be named on both sides.",
            "table_on",
            table.columns,
            Remedy("Give both on and table_on.", "Choose it in the data and in the table."),
        )
    shares = _shares(data, table, ours, theirs)
    real = {p: share for p, share in shares.items() if not _has_counter(data, table, p)}
    fits = [pair for pair, share in real.items() if share >= FITS]
    # Any two row counters match, which would be a join by position.
    telling = [
        (a, b) for a, b in fits if not _counts_up(data[a[0]], a) and not _counts_up(table[b[0]], b)
    ]
    rivals = [pair for pair, share in real.items() if share >= PLAUSIBLE]
    counters = [pair for pair, share in shares.items() if pair not in real and share >= FITS]
    choices = [_alike(telling or fits), telling, fits if ours or theirs else []]
    if _has_counter(data, table, (ours, theirs)):
        choices += [_alike(counters), counters]
    elif not rivals:
        choices.append(_alike(counters))
    for found in choices:
        if len({_pairing(data, table, pair) for pair in found}) == 1:
            return found[0]
    offers = [f"{key_name(a)} with {key_name(b)}" for a, b in (fits or rivals)[:5]]
    hint = f" These would fit{'' if fits else ' in part'}: {', '.join(offers)}." if offers else ""
    raise ChoiceNeeded(
        f"It is not clear which columns hold the key.{hint}",
        "table_on",
        table.columns,
        Remedy(
            "Name them with on (one or more of "
            f"{listing(data.columns.drop(data.active_geometry_name))}) and table_on (one or more "
            f"of {listing(table.columns)}).",
            "Choose the key in the data and in the table.",
        ),
    )


def row_keys(ours: pd.DataFrame, theirs: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """One text for each row of two sets of key columns, equal where the rows match."""
    if ours.shape[1] == theirs.shape[1]:
        parts = [keys.comparable(ours[a], theirs[b]) for a, b in zip(ours, theirs, strict=True)]
        left, right = ([part[side] for part in parts] for side in (0, 1))
        return _together(left, "\x1f"), _together(right, "\x1f")
    if ours.shape[1] == 1:
        return keys.comparable(ours.iloc[:, 0], _one_code(theirs, ours.iloc[:, 0]))
    if theirs.shape[1] == 1:
        return keys.comparable(_one_code(ours, theirs.iloc[:, 0]), theirs.iloc[:, 0])
    raise InputError(
        f"The key has {ours.shape[1]} columns in the data and {theirs.shape[1]} in the table. Name "
        "as many on each side, in the same order, or one column that holds the whole code."
    )


def shown_keys(columns: pd.DataFrame) -> pd.Series:
    """The keys as they are written, for a message."""
    return _together([keys.key_texts(c).fillna("(empty)") for _, c in columns.items()], " + ")


def key_name(columns: Sequence[str]) -> str:
    return " + ".join(map(repr, columns))


def is_row_counter(columns: pd.DataFrame, by_name_only: bool) -> bool:
    """Whether a key merely numbers the rows of its file, by its name or by running 1, 2, 3."""
    if columns.shape[1] > 1:
        return False
    if _named_as_counter(columns.iloc[:, 0]):
        return True
    numbers = pd.to_numeric(columns.iloc[:, 0], errors="coerce").to_numpy(float, na_value=np.nan)
    return not by_name_only and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _named(key: Key, frame: pd.DataFrame) -> tuple[str, ...]:
    names = [] if key is None else as_list(key)
    if len(names) == 1 and not keys.find_column(names[0], frame.columns):
        listed = str(names[0]).split(",")
        names = listed if all(keys.find_column(n, frame.columns) for n in listed) else names
    for name in names:
        if keys.find_column(name, frame.columns) is None:
            check_column(name, frame.columns)
    found = tuple(str(keys.find_column(name, frame.columns)) for name in names)
    if len(set(found)) < len(found):
        raise InputError(f"The key names a column twice: {listing(found)}.")
    return found


def _shares(
    data: pd.DataFrame, table: pd.DataFrame, ours: tuple[str, ...], theirs: tuple[str, ...]
) -> dict[Pair, float]:
    """For each pair of candidates, the share of the keys that match."""
    shares: dict[Pair, float] = {}
    # A key mostly tells the rows of its own table apart. In a long table it does so for the other.
    for rows in (np.inf, max(min(len(data), len(table)), 6)):
        lefts, rights = _candidates(data, ours, rows), _candidates(table, theirs, rows)
        shares = {
            (a, b): len(left & right) / max(min(len(left), len(right)), 1)
            for a, left in lefts.items()
            for b, right in rights.items()
            if len(a) == len(b) or 1 in (len(a), len(b))
        }
        if any(shares[p] >= FITS and not _has_counter(data, table, p) for p in shares):
            break
    return shares


def _candidates(
    frame: pd.DataFrame, named: tuple[str, ...], rows: float
) -> dict[tuple[str, ...], set[str]]:
    """The columns that could be the key, with their values."""
    if named:
        return {named: set(keys.loosest(frame[named[0]]))}
    fit = [name for name, values in frame.items() if keys.could_be_key(values)]
    varied = [c for c in fit if frame[c].nunique() >= max(min(frame[c].count(), rows) / 2, 1)]
    found: dict[tuple[str, ...], set[str]]
    found = {(name,): set(keys.loosest(frame[name])) for name in varied[:40]}
    if len(parts := _census_parts(frame[fit])) > 1:
        # A county's number means nothing without its state's.
        found = {
            key: v for key, v in found.items() if key[0] not in parts or frame[key[0]].is_unique
        }
        found[tuple(parts)] = set(keys.loosest(_together(list(parts.values()), "")))
    return found


def _census_parts(frame: pd.DataFrame) -> dict[str, pd.Series]:
    """The columns of state, county and so on, written as in a Census code."""
    parts = {}
    for names, width in _CENSUS_PARTS.items():
        pattern = re.compile(f"({names}){_PART_ENDING}", re.IGNORECASE)
        found = [c for c in frame if pattern.fullmatch(str(c)) and _is_whole(frame[c])]
        if len(found) != 1 or (padded := _padded(frame[found[0]], width)).str.len().max() > width:
            break
        parts[found[0]] = padded
    return parts


def _one_code(parts: pd.DataFrame, whole: pd.Series) -> pd.Series:
    """The `parts` written as one code, each with the leading zeros that best match `whole`."""
    known = set(keys.loosest(whole))
    some = parts.drop_duplicates()
    some = some.iloc[:: len(some) // 500 + 1]
    longest = [int(keys.key_texts(c).str.len().fillna(0).max()) for _, c in parts.items()]
    if len(longest) > 4:
        raise InputError("At most four columns can be put together into one code.")

    def written(rows: pd.DataFrame, widths: Sequence[int]) -> pd.Series:
        return _together([_padded(rows[c], w) for c, w in zip(rows, widths, strict=True)], "")

    # The first part needs no padding, since leading zeros are ignored.
    tried = product([0], *(range(width, width + 4) for width in longest[1:]))
    best = max(tried, key=lambda widths: len(known & set(keys.loosest(written(some, widths)))))
    return written(parts, best)


def _padded(values: pd.Series, width: int) -> pd.Series:
    texts = keys.key_texts(values)
    return texts.mask(texts.str.isdigit(), texts.str.zfill(width))


def _together(parts: list[pd.Series], between: str) -> pd.Series:
    joined = parts[0]
    for part in parts[1:]:
        joined = joined + between + part
    return joined


def _pairing(data: pd.DataFrame, table: pd.DataFrame, pair: Pair) -> bytes:
    left, right = row_keys(data[list(pair[0])], table[list(pair[1])])
    known = right.dropna().drop_duplicates()
    return np.r_[known.index, -1].astype(int)[pd.Index(known).get_indexer(left)].tobytes()


def _alike(pairs: list[Pair]) -> list[Pair]:
    return [(a, b) for a, b in pairs if key_name(a).lower() == key_name(b).lower()]


def _has_counter(data: pd.DataFrame, table: pd.DataFrame, pair: Pair) -> bool:
    return any(
        len(key) == 1 and _named_as_counter(frame[key[0]])
        for frame, key in zip((data, table), pair, strict=True)
    )


def _named_as_counter(values: pd.Series) -> bool:
    return bool(_COUNTER_NAME.fullmatch(str(values.name))) and _is_whole(values)


def _counts_up(values: pd.Series, key: tuple[str, ...]) -> bool:
    if len(key) > 1 or values.dtype.kind not in "iuf":
        return False
    return bool(values.min() <= 1 and values.max() <= 2 * len(values))


def _is_whole(values: pd.Series) -> bool:
    return bool(keys.key_texts(values.iloc[:1000]).dropna().str.isdigit().all())
