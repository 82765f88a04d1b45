"""Guessing what columns are for, to choose defaults: a measurement or a grouping."""

import re

import pandas as pd

_BOOKKEEPING = re.compile(
    r"(?i:^(x|y|z|lon|long|lng|lat|longitude|latitude|easting|northing|row|col|column|index|cz|"
    r"area|perimeter|aland\d*|awater\d*|shape_.*|unnamed.*|(poly|object|geo|[fgou])id\d*)$"
    r"|(^|[\W_])(id|code|key|no|x|y)$|^id[\W_\d]|fips|fp\d*$|zip|coord|_$)|[a-z]I[Dd]$"
)
# Guesses look at this many rows, evenly spread.
_LOOKED_AT = 5000


def measurement_columns(data: pd.DataFrame) -> list[str]:
    """The numeric columns, with ids, coordinates, constants and indicators last."""
    rows = _spread(data)
    numeric = [c for c, kind in data.dtypes.items() if pd.api.types.is_numeric_dtype(kind)]

    def doubts(column: str) -> tuple[bool, ...]:
        values = rows[column].dropna().astype(float)
        steps = values.sort_values().diff().dropna()
        counts_rows = bool((values % 1 == 0).all() and steps.nunique() == 1)
        bookkeeping = bool(_BOOKKEEPING.search(str(column)))
        return values.nunique() < 2, counts_rows or bookkeeping, values.nunique() < 3

    return sorted(numeric, key=doubts)


def grouping_columns(data: pd.DataFrame, most: int) -> list[str]:
    """The columns that split the rows into 2 to `most` groups; text and sizeable groups first."""
    counts = {}
    for column, values in data.items():
        unhashable = values.dtype == object and not pd.api.types.is_string_dtype(values.dropna())
        if values.dtype != "geometry" and not unhashable and _spread(values).nunique() <= most:
            counts[column] = values.nunique()
    return sorted(
        (column for column, count in counts.items() if 2 <= count <= most),
        key=lambda c: (counts[c] > len(data) / 5, pd.api.types.is_numeric_dtype(data[c])),
    )


def _spread(data: pd.DataFrame) -> pd.DataFrame:
    return data.iloc[:: max(len(data) // _LOOKED_AT, 1)]
