"""A result with whatever table, notes and mapped values a test needs."""

from dataclasses import dataclass

import pandas as pd

from spatialel.core.notes import Note
from spatialel.results.kinds import Intervals

AWKWARD = [
    "=SUM(A1:A9)",
    "+1",
    "-x",
    "@cmd",
    " =padded",
    r"50% of a_b & #1 costs $2 {x} ~ ^ \input{secret}",
    "a | b",
    "<script>alert(1)</script>",
    "[link](http://example.org) *bold* `code` ~~gone~~ &amp;",
    'it\'s "quoted",\nover two lines',
    "{{7*7}} Győr",
]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MadeUp(Intervals):
    method = "made_up"
    title = "Made up"

    rows: pd.DataFrame
    shapes: object = None

    def _table(self, level):
        return self.rows

    def mapped(self, level=0.95):
        return self.shapes


def made_up(terms=("x",), notes=(), shapes=None, **columns):
    numbers = {"estimate": -1.5, "lower": -2.25, "upper": -0.75, "p_value": 0.04, **columns}
    rows = pd.DataFrame(numbers, index=list(terms))
    remarks = tuple(Note("made_up", n) if isinstance(n, str) else n for n in notes)
    return MadeUp(n=30, settings={}, remarks=remarks, rows=rows, shapes=shapes)
