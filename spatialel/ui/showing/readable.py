"""Words, numbers and tables as a page shows them: no names from code, and no exponents."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import pandas as pd

from spatialel.core.phrases import number, p_text, percent
from spatialel.exports.layout import Cells, Layout
from spatialel.exports.markup import html
from spatialel.exports.tables import rounded_columns
from spatialel.results.base import Result
from spatialel.results.kinds import INTERVAL_COLUMNS

_EXPONENT = re.compile(r"(?<![\w.])(\d(?:\.\d+)?)e([-+]\d\d+)(?!\w)")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_ZEROS = 7
_SYMBOLS = {"rho": "ρ, the spatial parameter", "sigma2": "σ², the errors' variance"}
_HEADINGS = (
    {name: column.heading for name, column in INTERVAL_COLUMNS.items()}
    | {
        name: name.capitalize()
        for name in ("term", "method", "test", "statistic", "effect", "hypothesis")
    }
    | {"df": "Degrees of freedom"}
)


def without_exponents(text: str) -> str:
    """Small numbers written out, and extreme ones as in print.

    >>> without_exponents("from -3.6e-05 to 2e+15")
    'from -0.000036 to 2 × 10¹⁵'
    """

    def written(found: re.Match[str]) -> str:
        if abs(power := int(found[2])) <= _MOST_ZEROS:
            return f"{Decimal(found[0]):,f}"
        return f"{found[1]} × 10{str(power).translate(_SUPERSCRIPTS)}"

    return _EXPONENT.sub(written, text)


def result_cells(result: Result, level: float) -> list[Cells]:
    """A result's table, with each pair of limits as one column."""
    columns = {column.name: column for column in rounded_columns(result, level)}
    for name in [name for name in columns if name.endswith("lower")]:
        if (upper := columns.pop(name.removesuffix("lower") + "upper", None)) is not None:
            whose = re.sub(r",? ?[Ll]ower.*", "", columns[name].heading)
            heading = f"{whose}: interval" if whose else f"{percent(level)} interval"
            pairs = zip(columns[name].cells, upper.cells, strict=True)
            limits = ["–" if low == high == "–" else f"{low} to {high}" for low, high in pairs]
            columns[name] = replace(columns[name], heading=heading, cells=limits)
    symbols = _SYMBOLS if result.method in ("sar_el", "spatial_model") else {}
    fit = getattr(result, "fit", None)
    if fit is not None and fit.sample.terms == ("Intercept",) and fit.model == "linear":
        symbols = {"Intercept": "Mean"}
    first, *rest = columns.values()
    if "errors" in columns and len(set(columns["errors"].cells)) == 1:
        rest.remove(columns["errors"])  # the control above the table names them
    return [replace(first, cells=[symbols.get(cell, cell) for cell in first.cells]), *rest]


def frame_cells(table: pd.DataFrame) -> list[Cells]:
    """Any table. Columns that the library named get their usual headings."""

    def cells(name: object, values: pd.Series) -> Cells:
        write = p_text if name == "p_value" else number
        texts = [
            "–" if pd.isna(value) else write(value) if isinstance(value, float) else str(value)
            for value in values
        ]
        return Cells(_HEADINGS.get(str(name), str(name)), texts, values.dtype.kind in "iuf")

    levels = range(table.index.nlevels)
    index = [(table.index.names[i] or "", table.index.get_level_values(i)) for i in levels]
    unnamed = isinstance(table.index, pd.RangeIndex) and table.index.name is None
    return [
        cells(name, pd.Series(values))
        for name, values in [*([] if unnamed else index), *table.items()]
    ]


def table_html(columns: Sequence[Cells], marked: str | None = None) -> str:
    """The table in a box that scrolls, with its numbers written out."""

    def written_out(column: Cells) -> Cells:
        if not column.flush_right:
            return column
        return replace(column, cells=list(map(without_exponents, column.cells)))

    table = html(Layout.of_columns(list(map(written_out, columns))), marked)
    return f'<div class="spatialel-table" tabindex="0">{table}</div>'
