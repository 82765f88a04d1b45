"""Finding a fitted model's rows in the data: for certain, or not at all.

pyfixest numbers its rows afresh, and so does `reset_index`, so a position alone proves nothing.
"""

import numpy as np
import pandas as pd
import shapely

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Note, warning
from spatialel.model.adapters.model_arrays import ModelArrays
from spatialel.model.rows import group_codes

_SAME_DATA = "Pass the same rows, in the same order, as the model was fitted on."


def matched_rows(
    arrays: ModelArrays, data: pd.DataFrame, needed: pd.DataFrame
) -> tuple[np.ndarray, list[Note]]:
    """The positions in `data` of the model's rows. `needed` is what will be read from each."""
    guesses = _guesses(arrays, data)
    shared = [name for name in arrays.known if name in data and data[name].dtype.kind in "biuf"]

    def differing(rows: np.ndarray) -> list[str]:
        return [c for c in shared if not _rise_together(data[c].iloc[rows], arrays.known[c])]

    keyed, stray = _by_keys(arrays.table, data, needed, guesses)
    # A column that the formula transforms may go by its old name; any other must agree.
    stray = [name for name in stray if name not in shared]
    if (
        keyed is not None
        and not differing(keyed)
        and (not stray or _confirmed(arrays, data, keyed))
    ):
        return keyed, []
    if not guesses:
        raise InputError(
            f"The model's {len(arrays.outcome):,} rows cannot be found in the data. {_SAME_DATA}"
        )
    fitting = [rows for rows in guesses if not differing(rows)]
    if not fitting:
        names = listing(differing(guesses[-1]))
        raise InputError(f"The model and the data differ in {names}. {_SAME_DATA}")
    for rows in fitting:
        if _confirmed(arrays, data, rows):
            return rows, []
    labels = arrays.labels
    # Labels that are not mere positions are ids.
    if labels is not None and not _counts_rows(labels, arrays) and not stray:
        for rows in fitting:
            if data.index[rows].equals(labels):
                return rows, []
    if arrays.table is None and arrays.offered == len(data):
        doubt = (
            "the model keeps no column to find its rows by, so they were taken in the data's "
            "order. If that is not the order in which it was fitted, the intervals are wrong."
        )
        return fitting[0], [warning("rows_unchecked", doubt)]
    if stray:
        raise InputError(f"The model and the data differ in {listing(stray)}. {_SAME_DATA}")
    raise InputError(
        "The model's rows cannot be matched to the data's for certain. Keep a column of place ids "
        "both in the data and in the table that the model is fitted on, or pass the formula."
    )


def _guesses(arrays: ModelArrays, data: pd.DataFrame) -> list[np.ndarray]:
    count, guesses = len(arrays.outcome), []
    if arrays.labels is not None and data.index.is_unique:
        guesses.append(data.index.get_indexer(arrays.labels))
    if arrays.offered in (None, len(data)):
        guesses.append(arrays.positions)
    if count == len(data):
        guesses.append(np.arange(count))
    return [g for g in guesses if g.min() >= 0 and g.max() < len(data) and len(set(g)) == count]


def _counts_rows(labels: pd.Index, arrays: ModelArrays) -> bool:
    """Whether `labels` could be a table's default index, perhaps sorted or with rows missing."""
    return labels.dtype.kind in "iu" and labels.min() >= 0 and labels.max() < (arrays.offered or 0)


def _by_keys(
    table: pd.DataFrame | None, data: pd.DataFrame, needed: pd.DataFrame, guesses: list[np.ndarray]
) -> tuple[np.ndarray | None, list[str]]:
    """Rows with the same values in the columns in common, if those values settle what is `needed`.

    Also the columns in common that hold values which the data lack, and so cannot be keys.
    """
    keys, stray = {}, []
    for name, own in () if table is None else table.items():
        if name not in data.columns:
            continue
        both = [
            pd.Series(shapely.to_wkb(np.asarray(c))) if c.dtype == "geometry" else c
            for c in (data[name], own)
        ]
        try:
            codes = pd.factorize(pd.concat(both, ignore_index=True), use_na_sentinel=False)[0]
        except TypeError:
            continue
        if codes[len(data) :].max() <= codes[: len(data)].max():
            keys[name] = codes
        else:
            stray.append(str(name))
    if not keys:
        return None, stray
    ours, theirs = np.split(group_codes(pd.DataFrame(keys), list(keys)), [len(data)])
    if theirs.max() > ours.max():
        return None, [*stray, *map(str, keys)]
    first = np.unique(ours, return_index=True)[1]
    facts = group_codes(needed, list(needed.columns))
    if np.isin(ours[facts != facts[first][ours]], theirs).any():
        return None, stray
    agreeing = (rows for rows in guesses if np.array_equal(ours[rows], theirs))
    return next(agreeing, first[theirs]), stray


def _confirmed(arrays: ModelArrays, data: pd.DataFrame, rows: np.ndarray) -> bool:
    """Whether a column of the model, with mostly distinct values, is one of the data's there."""
    columns = [data[name].iloc[rows] for name in data if data[name].dtype.kind in "iuf"]
    # A counter is the same for any rows, and any two sorted columns rise together.
    telling = [c for c in columns if c.nunique() > len(rows) / 2 and c.diff().nunique() > 1]
    own = {**arrays.known, "": arrays.outcome}
    return any(
        np.array_equal(column.to_numpy(dtype=float, na_value=np.nan), values)
        or (column.name == name and not _is_sorted(column) and _rise_together(column, values))
        for column in telling
        for name, values in own.items()
    )


def _is_sorted(column: pd.Series) -> bool:
    return bool(column.is_monotonic_increasing or column.is_monotonic_decreasing)


def _rise_together(column: pd.Series, values: np.ndarray) -> bool:
    """Whether `values` keep the order of `column`: a logarithm keeps its column's name."""
    ours = column.to_numpy(dtype=float, na_value=np.nan)
    known = np.isfinite(ours) & np.isfinite(values)
    return not (np.diff(values[known][np.lexsort((values[known], ours[known]))]) < 0).any()
