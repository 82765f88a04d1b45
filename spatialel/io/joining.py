"""Joining a table to boundaries by a key."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.defaults import MUCH_LOST
from spatialel.core.errors import InputError, check_flags, counted, listing
from spatialel.core.notes import Notes, Remedy
from spatialel.core.provenance import Source, Step, provenance
from spatialel.io import keys, limits
from spatialel.io.cleaning.layout import split_packed
from spatialel.io.files import PathLike, path_text
from spatialel.io.frames import as_spatial
from spatialel.io.key_columns import (
    Key,
    is_row_counter,
    key_columns,
    key_name,
    row_keys,
    shown_keys,
)
from spatialel.io.key_parts import matching_parts
from spatialel.io.options import Options
from spatialel.io.reading import read_table

_UNMATCHED = "The table has no match for {}, whose new columns are missing"
_UNUSED = "Left out {} of the table that matched nothing"
_LOST = "the key {key} left out {} of the table that matched nothing"
_CLASHING = "left out {} of the table with repeated keys and different values"
_REPEATED = "Left out {} of the table that repeated another exactly"
_SHARED = "a repeated key gives the same values to {} of the data"
_KEEP_ALL = Remedy(
    "To keep a row for each, set long=True.",
    "To keep a row for each, say so under Repeated keys on the Data page.",
    page="data",
)


_NO_MATCH = "An analysis of those columns leaves these rows out."


def join(
    data: pd.DataFrame,
    table: PathLike | pd.DataFrame,
    on: Key = None,
    table_on: Key = None,
    *,
    long: bool | None = None,
    **options: Any,
) -> gpd.GeoDataFrame:
    """Add the columns of a table to the rows of `data` that have the same key.

    Keys are compared without padding, leading zeros, case, accents or a Census prefix, so 1001
    matches "01001" and "0500000US01001". Every row of `data` is kept, with missing values if the
    table lacks its key.

    Parameters
    ----------
    data : GeoDataFrame, or DataFrame with coordinates
    table : path or DataFrame
    on, table_on : str or list of str, optional
        The key in `data` and in the table. One that is left out is found, if only one fits. Several
        columns are paired in order, or put together to match a single column on the other side.
    long : bool, optional
        Whether the result has a row for each row of the table, as for years or households, with a
        new index. By default it has if most keys repeat with different values. Otherwise such keys
        are left unmatched.
    **options
        How to read the table, as for `read_table`.

    Returns
    -------
    GeoDataFrame
        ``attrs["notes"]`` reports the matched, unmatched and repeated keys.

    Examples
    --------
    >>> from spatialel import example
    >>> rates = pd.DataFrame({"county": [13003, 13001], "rate": [0.2, 0.1]})
    >>> join(example("georgia"), rates, "fips", "county")["rate"].head(3).tolist()
    [0.1, 0.2, nan]
    """
    data = as_spatial(data)
    if long is not None:
        check_flags(long=long)
    origin: Source | str | None
    if isinstance(table, pd.DataFrame):
        if options:
            raise InputError(f"{listing(options)} can be given only with the path of a table.")
        origin = provenance(table).source
    else:
        origin, table = path_text(table), read_table(table, **options)
        options = Options(**options).given()
    notes = Notes(replace(n, context="In the joined table.") for n in provenance(table).notes)
    rows = pd.DataFrame(table).rename(columns=str)
    if rows.columns.has_duplicates or data.columns.has_duplicates:
        raise InputError("Several columns share a name. Rename them before joining.")
    rows = _index_as_columns(rows)
    rows = rows.loc[:, rows.dtypes != "geometry"]
    rows = split_packed(rows, notes)
    ours, theirs = (list(key) for key in key_columns(data, rows, on, table_on))
    key_sides = pd.DataFrame(data[ours]), rows[theirs]
    if any(is_row_counter(side, on is not None or table_on is not None) for side in key_sides):
        notes.warn(
            "joined_by_counter",
            f"the key {key_name(ours)} = {key_name(theirs)} only counts rows, so this is a join by "
            "position. It is right only if both files were numbered together.",
        )
    own, places, is_long = _places(*key_sides, rows.drop(columns=theirs), long, notes)
    # A formula on a long table may well name its key, for fixed effects or clusters.
    spare = [c for c in theirs if c in data.columns or not (is_long or len(theirs) > 1)]
    limits.check_shape(len(own) if is_long else 0, data.shape[1] + rows.shape[1], "The join")
    base = _repeated(data, own) if is_long else data
    joined = _with_columns(
        base, _taken(rows.drop(columns=spare), places).set_axis(base.index), notes
    )
    # For `unmatched_rows`, which finds them by their gaps in whatever rows remain.
    added = list(joined.columns[base.shape[1] :][:50])
    marker = Remedy(_NO_MATCH, _NO_MATCH, {"columns": added, "rows": int((places < 0).sum())})
    notes = Notes(replace(n, remedy=marker) if n.code == "rows_unmatched" else n for n in notes)
    named = {"on": _one_or_list(ours), "table_on": _one_or_list(theirs)}
    chosen = {} if long is None else {"long": bool(long)}
    step = Step("join", {"table": origin, **named, **chosen, **options})
    history = provenance(data).after(notes, step)
    return (replace(history, source=None) if origin is None else history).attach(joined, data)


def unmatched_rows(data: pd.DataFrame) -> np.ndarray:
    """Which rows of `data` a joined table had nothing for."""
    unmatched = np.zeros(len(data), dtype=bool)
    for note in provenance(data).notes:
        if note.code == "rows_unmatched" and note.remedy:
            added = [name for name in note.remedy.arguments["columns"] if name in data.columns]
            empty = np.flatnonzero(data[added].isna().all(axis=1) & bool(added))
            # Beyond their number, these are rows that matched and have no value.
            unmatched[empty[: note.remedy.arguments["rows"]]] = True
    return unmatched


def _taken(table: pd.DataFrame, places: np.ndarray) -> pd.DataFrame:
    """The rows at `places`, with gaps at -1. Whole numbers stay whole."""
    whole = [name for name, kind in table.dtypes.items() if kind.kind in "iu" and places.min() < 0]
    return table.assign(**{name: table[name].convert_dtypes() for name in whole}).reindex(places)


def _places(
    ours: pd.DataFrame, theirs: pd.DataFrame, values: pd.DataFrame, long: bool | None, notes: Notes
) -> tuple[np.ndarray, np.ndarray, bool]:
    """For each row of the result, that of the data and that of the table (or -1); and `long`."""
    left, right = _numbered(*row_keys(ours, theirs))
    if not left.isin(right.dropna()).any() and ours.shape[1] == theirs.shape[1] == 1:
        left, right = _numbered(*matching_parts(ours.iloc[:, 0], theirs.iloc[:, 0], notes))
    absent, unused = ~left.isin(right.dropna()), ~right.isin(left.dropna())
    if absent.all():
        raise InputError(
            f"No key matches: {key_name(ours.columns)} holds {listing(shown_keys(ours[:3]))}, but "
            f"the table's {key_name(theirs.columns)} holds {listing(shown_keys(theirs[:3]))}. "
            "Choose other key columns.",
            Remedy(
                "Or derive a key with add_column, as in substr(code, 1, 6) or word(area, 1).",
                "Or give both files the same codes.",
            ),
        )
    copies = pd.concat([right.rename(None), values], axis=1).duplicated() & right.notna()
    clash = right.isin(right[~copies & right.notna()].loc[lambda k: k.duplicated()])
    clashing = left.isin(right[clash])
    if long is None:
        long = bool(clashing.sum() > (~absent & ~clashing).sum())
    if long:
        _check_one_sided(left, right, ours)
        copies = clash = pd.Series(False, right.index)
    usable = right[~copies & ~clash].dropna().reset_index(name="key")
    pairs = left.reset_index(name="key").merge(usable, "left", "key", suffixes=("", "_table"))
    own, places = pairs["index"].to_numpy(), pairs["index_table"].fillna(-1).to_numpy(int)
    matched = left.isin(usable["key"])
    notes.add(
        "joined",
        f"Joined by {key_name(ours.columns)} = {key_name(theirs.columns)}: {matched.sum():,} of "
        f"{len(left):,} rows matched.",
    )
    if len(own) > len(left):
        notes.add(
            "long_join",
            f"The table has several rows for a key (up to {np.bincount(own).max():,}), so each "
            f"got its area's shape and columns: {len(own):,} rows in all.",
        )
    notes += _matched_without_accents(ours.iloc[own[places >= 0]], theirs.iloc[places[places >= 0]])
    # Beside shapes that are left over too, even one such row may be a misspelt key.
    lost = unused.mean() >= MUCH_LOST or absent.any()
    for mask, shown, tell, code, report, remedy in [
        (absent, ours, notes.add, "rows_unmatched", _UNMATCHED, None),
        (unused & lost, theirs, notes.warn, "table_rows_unmatched", _LOST, None),
        (unused & (not lost), theirs, notes.add, "table_rows_unmatched", _UNUSED, None),
        (clash, theirs, notes.warn, "keys_clash", _CLASHING, _KEEP_ALL),
        (copies & ~clash, theirs, notes.add, "rows_repeated", _REPEATED, None),
        (left.duplicated(keep=False) & matched, ours, notes.warn, "keys_shared", _SHARED, None),
    ]:
        if mask.any():
            rows = counted(int(mask.sum()), "row")
            key = key_name(shown.columns)
            tell(code, f"{report.format(rows, key=key)}: {_names(shown, mask)}.", remedy)
    return own, places, bool(long)


def _numbered(left: pd.Series, right: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Each key as a number, which pandas compares far faster than text."""
    codes = pd.factorize(pd.concat([left, right]))[0]
    numbers = np.where(codes < 0, np.nan, codes)
    return pd.Series(numbers[: len(left)]), pd.Series(numbers[len(left) :])


def _check_one_sided(left: pd.Series, right: pd.Series, ours: pd.DataFrame) -> None:
    both = left.duplicated() & left.isin(right[right.duplicated()].dropna())
    if both.any():
        raise InputError(
            f"Both the data and the table have several rows for keys such as {_names(ours, both)}, "
            "so rows would be counted more than once. Add a column such as the year to the key, or "
            "keep one row for each area on one side."
        )


def _matched_without_accents(ours: pd.DataFrame, theirs: pd.DataFrame) -> Notes:
    """A note on the pairs of rows whose keys are spelled with different accents."""
    notes = Notes()
    left, right = shown_keys(ours), shown_keys(theirs)
    if (accented := keys.has_accents(left) | keys.has_accents(right)).any():
        letters = [
            s[accented].str.lower().str.replace(r"[\x00-\x7f]", "", regex=True)
            for s in (left, right)
        ]
        if len(differ := left[accented][letters[0] != letters[1]].drop_duplicates()):
            notes.add(
                "accents_ignored",
                f"Accents were ignored to match {counted(len(differ), 'key')}, such as "
                f"{differ.iloc[0]!r} with {right[differ.index[0]]!r}.",
            )
    return notes


def _names(columns: pd.DataFrame, mask: pd.Series) -> str:
    return listing(sorted(shown_keys(columns[mask.to_numpy()]).unique()))


def _repeated(data: gpd.GeoDataFrame, rows: np.ndarray) -> gpd.GeoDataFrame:
    return _index_as_columns(data).iloc[rows].reset_index(drop=True)


def _index_as_columns(table: pd.DataFrame) -> Any:
    """`table` under a new index. Each level of the old one that has a name becomes a column."""
    named = [name for name in table.index.names if name and name not in table.columns]
    return (table.reset_index(named) if named else table).reset_index(drop=True)


def _one_or_list(names: list[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else names


def _with_columns(data: gpd.GeoDataFrame, added: pd.DataFrame, notes: Notes) -> gpd.GeoDataFrame:
    renamed = {}
    for name in added.columns.intersection(data.columns):
        renamed[name] = f"{name}_table"
        while renamed[name] in data.columns or renamed[name] in added.columns:
            renamed[name] += "_"
    if renamed:
        notes.add(
            "columns_renamed",
            f"Both files have {listing(renamed)}. The table's are now {listing(renamed.values())}.",
        )
    # Truth values with gaps would otherwise be left as objects.
    truths = [
        c
        for c, v in added.items()
        if v.dtype == object and pd.api.types.infer_dtype(v) == "boolean"
    ]
    added = added.astype(dict.fromkeys(truths, "boolean")).rename(columns=renamed)
    return pd.concat([data, added], axis=1)
