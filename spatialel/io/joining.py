"""Joining a table to boundaries by a key."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, check_column, counted, listing
from spatialel.core.notes import Notes
from spatialel.core.provenance import Source, Step, provenance
from spatialel.io import keys
from spatialel.io.files import PathLike, path_text
from spatialel.io.options import ChoiceNeeded, Options
from spatialel.io.reading import read_table
from spatialel.space.locations import check_spatial

_UNMATCHED = "the table has no match for {}, whose new columns are missing"
_UNUSED = "Left out {} of the table that matched nothing"
_CLASHING = "left out {} of the table with repeated keys and different values"
_REPEATED = "Left out {} of the table that repeated another exactly"
_SHARED = "a repeated key gives the same values to {} of the data"


def join(
    data: gpd.GeoDataFrame,
    table: PathLike | pd.DataFrame,
    on: str | None = None,
    table_on: str | None = None,
    **options: Any,
) -> gpd.GeoDataFrame:
    """Add the columns of a table to the rows of `data` that have the same key.

    Keys are compared without padding, leading zeros or case, so 1001 matches "01001". Every row
    of `data` is kept. A row gets missing values if the table lacks its key, or gives that key
    several times with different values.

    Parameters
    ----------
    data : GeoDataFrame
    table : path or DataFrame
    on, table_on : str, optional
        The key in `data` and in the table. One that is left out is found, if only one fits.
    **options
        How to read the table: `layer`, `encoding`, `separator`, `decimal`, `header_row` and
        `missing`, as for `read`.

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
    check_spatial(data)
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
    rows = rows.reset_index(drop=not rows.index.name or rows.index.name in rows.columns)
    rows = rows.loc[:, rows.dtypes != "geometry"]
    on, table_on = _key_columns(data, rows, on, table_on)
    left, right = keys.comparable(data[on], rows[table_on])
    values = rows.drop(columns=table_on)
    places = _places(left, right, values, data[on], rows[table_on], notes)
    added = values.reindex(places).set_axis(data.index)
    joined = _with_columns(data, added, notes)
    step = Step("join", {"table": origin, "on": on, "table_on": table_on, **options})
    history = provenance(data).after(notes, step)
    return (replace(history, source=None) if origin is None else history).attach(joined, data)


def _key_columns(
    data: gpd.GeoDataFrame, table: pd.DataFrame, on: str | None, table_on: str | None
) -> tuple[str, str]:
    def offered(frame: pd.DataFrame, name: str | None) -> list[str]:
        if name is None:
            fit = [c for c, values in frame.items() if keys.could_be_key(values)]
            return [c for c in fit if frame[c].nunique() >= max(0.5 * frame[c].count(), 1)][:40]
        if (found := keys.find_column(name, frame.columns)) is None:
            check_column(name, frame.columns)
        return [str(found)]

    lefts, rights = offered(data, on), offered(table, table_on)
    if on is not None and (table_on is not None or keys.find_column(on, table.columns)):
        return lefts[0], rights[0] if table_on is not None else offered(table, on)[0]
    left_keys = {c: set(keys.loosest(data[c])) for c in lefts}
    right_keys = {c: set(keys.loosest(table[c])) for c in rights}
    shares = {
        (a, b): len(ours & theirs) / max(min(len(ours), len(theirs)), 1)
        for a, ours in left_keys.items()
        for b, theirs in right_keys.items()
    }
    fits = [pair for pair, share in shares.items() if share >= 0.8]
    # Any two row counters match, which would be a join by position.
    telling = [(a, b) for a, b in fits if not _is_counter(data[a]) and not _is_counter(table[b])]
    alike = [(a, b) for a, b in telling or fits if a.lower() == b.lower()]
    named = fits if on is not None or table_on is not None else []
    for found in (alike, telling, named):
        pairings = {keys.positions(data[a], table[b]).tobytes() for a, b in found}
        if len(pairings) == 1:
            return found[0]
    hint = (
        f" These would fit: {', '.join(f'{a!r} with {b!r}' for a, b in fits[:5])}." if fits else ""
    )
    if not fits and len(table) >= 2 * len(data):
        hint = " If the table has several rows a key, as a panel has, reshape it to one row each."
    raise ChoiceNeeded(
        f"It is not clear which columns hold the key.{hint} Name them with on (one of "
        f"{listing(data.columns.drop(data.active_geometry_name))}) and table_on (one of "
        f"{listing(table.columns)}).",
        "table_on",
        table.columns,
    )


def _is_counter(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf" and values.min() <= 1 and values.max() <= 2 * len(values)


def _places(
    left: pd.Series,
    right: pd.Series,
    values: pd.DataFrame,
    ours: pd.Series,
    theirs: pd.Series,
    notes: Notes,
) -> np.ndarray:
    """The table's row for each row of the data, or -1, with the report in `notes`."""

    def names(shown: pd.Series, mask: pd.Series) -> str:
        return listing(sorted(keys.key_texts(shown)[mask].fillna("(empty)").unique()))

    copies = pd.concat([right.rename(None), values], axis=1).duplicated() & right.notna()
    clash = right.isin(right[~copies & right.notna()].loc[lambda k: k.duplicated()])
    usable = right[~copies & ~clash].dropna()
    places = np.r_[usable.index, -1].astype(int)[pd.Index(usable).get_indexer(left)]
    matched, absent = places >= 0, ~left.isin(right.dropna())
    if absent.all():
        raise InputError(
            f"No key matches: {ours.name!r} holds {listing(ours.iloc[:3])}, but the table's "
            f"{theirs.name!r} holds {listing(theirs.iloc[:3])}. Choose other key columns."
        )
    if (~absent & ~matched).sum() > matched.sum():
        raise InputError(
            f"The table has several rows for most keys, such as {names(theirs, clash)}. "
            "Keep one row for each area, such as that of one year."
        )
    notes.add(
        "joined",
        f"Joined by {ours.name!r} = {theirs.name!r}: {matched.sum():,} of {len(left):,} rows "
        "matched.",
    )
    shared, unused = left.duplicated(keep=False) & matched, ~right.isin(left.dropna())
    for mask, shown, tell, code, report in [
        (absent, ours, notes.warn, "rows_unmatched", _UNMATCHED),
        (unused, theirs, notes.add, "table_rows_unmatched", _UNUSED),
        (clash, theirs, notes.warn, "keys_clash", _CLASHING),
        (copies & ~clash, theirs, notes.add, "rows_repeated", _REPEATED),
        (shared, ours, notes.warn, "keys_shared", _SHARED),
    ]:
        if mask.any():
            tell(code, f"{report.format(counted(int(mask.sum()), 'row'))}: {names(shown, mask)}.")
    return places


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
