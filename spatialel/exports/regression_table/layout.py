"""A regression table as rows of rounded text, which every format but CSV sets as they are."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from spatialel.exports.regression_table.contents import Contents
from spatialel.exports.tables import rounding_scales, to_scale
from spatialel.results.phrases import LIMITS

# Columns share a term's decimals unless their intervals differ in width by more than this factor.
SIMILAR_WIDTHS = 30


class Row(NamedTuple):
    """`numeric` cells hold no text of the user's. A row `beneath` belongs to the one above it."""

    name: str
    cells: list[str]
    numeric: bool = False
    beneath: bool = False

    @property
    def texts(self) -> list[str]:
        """The name, indented if need be, and then the cells, each on one line."""
        name, *cells = (" ".join(text.split()) for text in [self.name, *self.cells])
        return [f"  {name}" if self.beneath and name else name, *cells]


@dataclass(frozen=True)
class Layout:
    """`paper_notes` go without advice on the program's options."""

    head: list[Row]
    body: list[Row]
    foot: list[Row]
    notes: list[str]
    paper_notes: list[str]

    @property
    def rows(self) -> list[Row]:
        return [*self.head, *self.body, *self.foot]

    @property
    def rules(self) -> tuple[int, int]:
        """The rows that start the body and the foot."""
        return len(self.head), len(self.head) + len(self.body)

    @property
    def widths(self) -> list[int]:
        """Each column's longest text."""
        columns = zip(*(row.texts for row in self.rows), strict=True)
        return [max(map(len, column)) for column in columns]


def lay_out(contents: Contents) -> Layout:
    head = [Row("", [column.heading for column in contents.columns])]
    if any(contents.outcomes):
        head.append(Row("", contents.outcomes))
    headings, by_term = head[0].cells, dict(list(contents.rows.groupby("term")))
    body = [
        row
        for term in contents.terms
        for row in _term_rows(contents.choices.named(term), by_term[term], headings)
    ]
    foot = [
        Row(name, list(map(_fact, values)), not any(isinstance(v, str) for v in values))
        for name, values in contents.facts()
    ]
    return Layout(head, body, foot, contents.notes("code"), contents.notes("paper"))


def _term_rows(name: str, numbers: pd.DataFrame, headings: list[str]) -> list[Row]:
    """The estimates, then a row for each kind of interval."""
    scales = pd.Series(rounding_scales(numbers.set_index("column")))
    if scales.max() <= SIMILAR_WIDTHS * scales.min():
        scales[:] = scales.min()
    first = numbers.groupby("column")["estimate"].transform("first")
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for row, scale, shown in zip(numbers.to_dict("records"), scales, first, strict=True):
        # Beside the comma between two limits, one between thousands would confuse.
        estimate, lower, upper = (to_scale(row[part], scale).replace(",", "") for part in LIMITS)
        column, kind = row["column"], row["label"]
        cells.setdefault(("", "first"), {}).setdefault(column, estimate)
        own, interval = (cells.setdefault((kind, part), {}) for part in ("estimate", "interval"))
        # A kind of interval may come with an estimate of its own.
        if abs(row["estimate"] - shown) > scale / 1e6:
            own[column] = estimate
        interval[column] = "–" if math.isnan(row["lower"]) else f"[{lower}, {upper}]"
    rows = []
    for (kind, part), texts in sorted(cells.items(), key=lambda item: item[0][0] != ""):
        label = name if part == "first" else kind
        if part == "interval" and cells[kind, "estimate"]:
            label = ""
        if texts:
            rows.append(Row(label, [texts.get(h, "") for h in headings], True, part != "first"))
    return rows


def _fact(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, float):
        return f"{value:.3f}" if abs(value) < 10 else f"{value:,.1f}"
    return f"{value:,}"
