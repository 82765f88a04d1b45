"""Guessing what columns are for, to choose defaults: a measurement or a grouping."""

import re

import pandas as pd

_BOOKKEEPING = re.compile(
    r"(?i:^(x|y|z|lon|long|lng|lat|longitude|latitude|easting|northing|row|col|column|index|cz|"
    r"area|perimeter|aland\d*|awater\d*|shape_.*|unnamed.*|(poly|object|geo|[fgou])id\d*)$"
    r"|(^|[\W_])(id|code|key|no|x|y)$|^id[\W_\d]|fips|fp\d*$|zip|coord|_$)|[a-z]I[Dd]$"
)
_TIME = re.compile(r"(?i)year|yr|quarter|month|week|day|date|time|period|wave")
# Guesses look at this many rows, evenly spread.
_LOOKED_AT = 5000


def measurement_columns(data: pd.DataFrame) -> list[str]:
    """The numeric columns, with ids, periods, coordinates, constants and indicators last."""
    rows = _spread(data)
    numeric = [c for c, kind in data.dtypes.items() if pd.api.types.is_numeric_dtype(kind)]

    def doubts(column: str) -> tuple[bool, ...]:
        values = rows[column].dropna().astype(float)
        counts = values.value_counts().sort_index()
        # Whole numbers that label the rows, or the places or periods of a balanced panel.
        even = counts.nunique() == 1 and len(counts) > 2 and (values % 1 == 0).all()
        labels = even and (counts.max() > 1 or counts.index.diff().nunique() == 1)
        bookkeeping = _BOOKKEEPING.search(str(column)) or _TIME.fullmatch(str(column))
        return len(counts) < 2, bool(labels or bookkeeping), len(counts) < 3

    return sorted(numeric, key=doubts)


def grouping_columns(data: pd.DataFrame, most: int, rows: int = 1) -> list[str]:
    """The columns that split the rows into 2 to `most` groups, one of them of `rows` or more.

    Text and sizeable groups come first, and periods last.
    """
    counts = {}
    for column, values in data.items():
        unhashable = values.dtype == object and not pd.api.types.is_string_dtype(values.dropna())
        if values.dtype != "geometry" and not unhashable and _spread(values).nunique() <= most:
            sizes = values.value_counts()
            if (sizes >= rows).any():
                counts[column] = (sizes > 0).sum()

    def doubts(column: str) -> tuple[bool, ...]:
        numeric = pd.api.types.is_numeric_dtype(data[column])
        return counts[column] > len(data) / 5, bool(_TIME.fullmatch(str(column))), numeric

    return sorted((column for column, count in counts.items() if 2 <= count <= most), key=doubts)


def _spread(data: pd.DataFrame) -> pd.DataFrame:
    return data.iloc[:: max(len(data) // _LOOKED_AT, 1)]
