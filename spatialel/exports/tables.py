"""A result's table for a spreadsheet, and rounded for a reader."""

import csv
import math
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialel.core.phrases import number, percent
from spatialel.methods.compare.result import LABELS
from spatialel.methods.penalized_el.result import PenalizedELResult
from spatialel.results.base import Result
from spatialel.results.citations import method_note

HEADINGS = {"std_error": "Std. error", "p_value": "p-value", "n": "n", "t": "t"}
# These follow from the rest, so a table for a paper goes without them.
WORKINGS = ("t", "critical_value")
IN_TERM_UNITS = (
    "estimate",
    "std_error",
    "lower",
    "upper",
    "target",
    "normal_lower",
    "normal_upper",
)
MAX_DECIMALS = 7


@dataclass(frozen=True)
class Column:
    """A heading and its cells as text."""

    heading: str
    cells: list[str]
    numeric: bool

    @property
    def flush_right(self) -> bool:
        """Whether it holds numbers, or text that is made of them, such as "95.2%"."""
        return self.numeric or all(re.fullmatch(r"([-\d.,%e–]| to )+", c) for c in self.cells)


def csv_table(result: Result, level: float) -> str:
    """Every column at full precision."""
    table = result.table(level).reset_index().map(_inert).rename(columns=_inert)
    text = table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    # Without the mark, Excel takes UTF-8 for the local code page.
    return text if text.isascii() else "\ufeff" + text


def markdown_table(result: Result, level: float) -> str:
    """The heading, a pipe table and the notes."""
    padded = []
    for column in rounded_columns(result, level):
        cells = [_markdown(column.heading)]
        cells += column.cells if column.numeric else map(_markdown, column.cells)
        width, right = max(4, *map(len, cells)), column.flush_right
        cells = [(cell.rjust if right else cell.ljust)(width) for cell in cells]
        cells.insert(1, "-" * (width - 1) + (":" if right else "-"))
        padded.append(cells)
    rows = [f"| {' | '.join(row)} |" for row in zip(*padded, strict=True)]
    notes = [f"- {_markdown(note)}" for note in footnotes(result, level)]
    return "\n".join([f"**{_markdown(result.heading(level))}**", "", *rows, "", *notes, ""])


def footnotes(result: Result, level: float) -> list[str]:
    """What goes under a table that stands alone."""
    return [*joint_tests(result), method_note(result), *result.notes_at(level)]


def joint_tests(result: Result) -> list[str]:
    """The tests that belong to no single row of the table, a sentence each."""
    if isinstance(result, PenalizedELResult):
        return [f"Joint test: statistic {number(result.statistic)}, {p_is(result.p_value)}."]
    return [
        f"{name} ({test.hypothesis}): statistic {number(test.statistic)}, {test.df} df, "
        f"{p_is(test.p_value)}."
        for name, test in getattr(result, "tests", {}).items()
    ]


def p_is(p_value: float) -> str:
    """Write "p = 0.041" or "p < 0.001"."""
    return "p < 0.001" if p_value < 0.001 else f"p = {_to_scale(p_value, 0.1)}"


def rounded_columns(result: Result, level: float, workings: bool = False) -> list[Column]:
    """The table as text. A term with several rows is named in the first of them.

    A term's estimate and limits share their decimals, which give three digits to the shortest
    distance from the estimate to a limit.
    """
    table = getattr(result, "readable_table", result.table)(level)
    table = table.dropna(axis="columns", how="all")
    if not workings:
        table = table.drop(columns=list(WORKINGS), errors="ignore")
    terms = pd.Series(table.index.map(str))
    subject = str(result.settings.get("by", "Term"))
    columns = [Column(subject, terms.mask(terms == terms.shift(), "").tolist(), False)]
    is_interval = {"estimate", "lower", "upper"} <= set(table.columns)
    scales = _scales(table) if is_interval else []
    for name, values in table.items():
        heading = HEADINGS.get(name, str(name).replace("_", " ").capitalize())
        numeric = values.dtype.kind in "iuf"
        if is_interval and name in ("lower", "upper"):
            heading = f"{heading} {percent(level)}"
        if not numeric:
            labels = getattr(result, "labels", LABELS) if name == "method" else {}
            cells = ["" if pd.isna(value) else str(labels.get(value, value)) for value in values]
        elif is_interval and name in IN_TERM_UNITS:
            cells = [_to_scale(v, scale) for v, scale in zip(_floats(values), scales, strict=True)]
        elif name == "p_value":
            cells = ["< 0.001" if p < 0.001 else _to_scale(p, 0.1) for p in _floats(values)]
        else:
            cells = [_to_scale(value, math.nan) for value in _floats(values)]
        columns.append(Column(heading, cells, numeric))
    return columns


def _floats(values: pd.Series) -> np.ndarray:
    return values.to_numpy(dtype=float, na_value=np.nan)


def _scales(table: pd.DataFrame) -> list[float]:
    arms = table[["lower", "upper"]].sub(table["estimate"], axis=0).astype(float).abs()
    shorter = arms.where(np.isfinite(arms) & (arms > 0)).min(axis=1)
    return shorter.groupby(level=0, dropna=False).transform("min").tolist()


def _to_scale(value: float, scale: float) -> str:
    """Round `value` at the third digit of `scale`.

    >>> _to_scale(1990.4567, 0.25), _to_scale(-1e-5, 0.25), _to_scale(1.23456e-9, 2e-11)
    ('1,990.457', '-0.000', '1.2346e-09')
    """
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if math.isnan(value) or not 0 < scale < math.inf:
        return number(value)
    decimals = 2 - math.floor(math.log10(scale))
    if value == 0 or (decimals <= MAX_DECIMALS and abs(value) < 1e12):
        return f"{value:,.{min(max(decimals, 0), MAX_DECIMALS)}f}"
    return f"{value:.{min(max(decimals + math.floor(math.log10(abs(value))), 0), 15)}e}"


def _inert(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell


def _markdown(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|$#]|(?<! )~|~(?! )", r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
