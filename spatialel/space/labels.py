"""Names for rows, for notes and tooltips."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from spatialel.errors import listing


def row_labels(data: pd.DataFrame) -> pd.Index:
    """The text column that best names the rows, or else the index, as text."""
    if data.index.dtype.kind not in "iu" and data.index.is_unique:
        return pd.Index([str(label) for label in data.index])
    table = pd.DataFrame(data).loc[:, ~data.columns.duplicated()]
    texts = [c for c in table.columns if isinstance(table[c].dtype, pd.StringDtype)]
    for column in sorted(texts, key=lambda name: "name" not in str(name).lower()):
        start = table[column].iloc[:10_000]
        if start.notna().all() and start.nunique() >= 0.8 * len(start):
            return pd.Index(table[column].fillna(""))
    return pd.Index([f"row {label}" for label in data.index])


def name_rows(data: pd.DataFrame, rows: np.ndarray | Iterable[int]) -> str:
    """List the rows at the positions (or under the mask) `rows` for a message."""
    labels = row_labels(data)[np.asarray(rows)]
    return listing(sorted(labels, key=lambda label: (len(label) * label[-1:].isdigit(), label)))
