"""A table as rows of rounded text: the one model that every format but CSV is written from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Number(str):
    """A cell of numbers, with no text of the user's, which a writer may set as mathematics."""


@dataclass(frozen=True)
class Cells:
    """One column on its way into a `Layout`. `name` is the column's in the result's table."""

    heading: str
    cells: list[str]
    numeric: bool
    name: str = ""

    @property
    def flush_right(self) -> bool:
        """Whether it holds numbers, or text that is made of them, such as "95.2%"."""
        return self.numeric or all(re.fullmatch(r"([-\d.,%e–]| to )+", c) for c in self.cells)


class Row(NamedTuple):
    """The first cell names the row. One that lies `beneath` belongs to the row above it."""

    cells: list[str]
    beneath: bool = False

    @property
    def indented(self) -> bool:
        return self.beneath and bool(self.cells[0])

    @property
    def texts(self) -> list[str]:
        """The cells, each on one line, and the name indented if need be."""
        name, *cells = (" ".join(text.split()) for text in self.cells)
        return [f"  {name}" if self.indented else name, *cells]


@dataclass(frozen=True)
class Layout:
    """`alignments` has l, c or r for each column. `paper_notes` go without advice on options.

    `label` is what a document refers to the table by.
    """

    alignments: str
    head: Sequence[Row]
    body: Sequence[Row]
    foot: Sequence[Row] = ()
    title: str = ""
    label: str = ""
    notes: Sequence[str] = ()
    paper_notes: Sequence[str] = ()

    @classmethod
    def of_columns(cls, columns: Sequence[Cells]) -> "Layout":
        """A row whose first cell is empty lies beneath the one above."""
        rows = zip(*(map(Number, c.cells) if c.numeric else c.cells for c in columns), strict=True)
        return cls(
            "".join("r" if column.flush_right else "l" for column in columns),
            [Row([column.heading for column in columns])],
            [Row(list(cells), not cells[0]) for cells in rows],
        )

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
