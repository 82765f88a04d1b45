"""Names for rows, for notes and tooltips."""

import re

import numpy as np
import pandas as pd

from spatialel.core.errors import listing

_NAME = re.compile(r"name|nom|label|title", re.IGNORECASE)


def name_column(data: pd.DataFrame) -> str | None:
    """The text column that best tells the rows apart, if there is one."""
    rows = data.iloc[:: max(len(data) // 5000, 1)]
    distinct = [
        column
        for column, values in rows.items()
        if pd.api.types.is_string_dtype(values.dropna())
        and values.nunique() > 0.5 * len(rows)
        and values.str.len().mean() <= 60
    ]
    return min(distinct, key=lambda column: not _NAME.search(str(column)), default=None)


def row_labels(data: pd.DataFrame) -> pd.Index:
    """A name for each row: an index of distinct names, a column of names, or the row's number."""
    names = _names(data)
    return pd.Index([f"row {label}" for label in data.index]) if names is None else names


def name_rows(data: pd.DataFrame, mask: np.ndarray) -> str:
    """List the rows under `mask` for a message, in an order that is not the rows'."""
    if (names := _names(data)) is not None:
        return listing(sorted(names[mask]))
    labels = sorted(data.index[mask], key=lambda label: (len(str(label)), str(label)))
    return f"{'rows' if len(labels) > 1 else 'row'} {listing(labels)}"


def _names(data: pd.DataFrame) -> pd.Index | None:
    if data.index.dtype.kind not in "iu" and data.index.is_unique:
        return pd.Index([str(label) for label in data.index])
    table = data.loc[:, ~data.columns.duplicated()]
    column = name_column(table)
    return None if column is None else pd.Index(table[column].astype("str").fillna(""))
