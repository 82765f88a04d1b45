"""Names for rows, for notes and tooltips."""

import numpy as np
import pandas as pd

from spatialel.errors import listing


def row_labels(data: pd.DataFrame) -> pd.Index:
    """The text column that best names the rows, or else the index, as text."""
    names = _names(data)
    return pd.Index([f"row {label}" for label in data.index]) if names is None else names


def name_rows(data: pd.DataFrame, mask: np.ndarray) -> str:
    """List the rows under `mask` for a message, in an order that is not the rows'."""
    if (names := _names(data)) is not None:
        return listing(sorted(names[mask]))
    return f"row{'s' * int(mask.sum() > 1)} {listing(sorted(data.index[mask], key=_by_number))}"


def _by_number(label: object) -> tuple[int, str]:
    return len(str(label)), str(label)


def _names(data: pd.DataFrame) -> pd.Index | None:
    if data.index.dtype.kind not in "iu" and data.index.is_unique:
        return pd.Index([str(label) for label in data.index])
    table = pd.DataFrame(data).loc[:, ~data.columns.duplicated()]
    texts = [c for c in table.columns if isinstance(table[c].dtype, pd.StringDtype)]
    for column in sorted(texts, key=lambda name: "name" not in str(name).lower()):
        start = table[column].iloc[:10_000]
        if start.notna().all() and start.nunique() >= 0.8 * len(start):
            return pd.Index(table[column].fillna(""))
    return None
