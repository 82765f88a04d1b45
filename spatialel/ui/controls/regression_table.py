"""The Results page's regression table: its rows and their names."""

import streamlit as st

from spatialel.exports.regression_table import RegressionTable, regression_table
from spatialel.exports.regression_table.api import typed_rows, with_intervals
from spatialel.methods.compare.result import LABELS
from spatialel.results.base import Result
from spatialel.ui.choices import pick_many, switch, text
from spatialel.ui.running import explained
from spatialel.ui.text import plain

MAX_RENAMED = 40


def table_builder(results: dict[str, Result], level: float) -> RegressionTable | None:
    """The table of those `results` that have intervals, each under its name."""
    columns = with_intervals(results, level)
    if left_out := [name for name in results if name not in columns]:
        st.caption(plain(f"In the report only, as they have no intervals: {', '.join(left_out)}."))
    if not columns:
        return None
    with explained():
        everything = regression_table(columns, level=level)
        kinds = everything.table().drop_duplicates("interval")["interval"]
        left, middle, right, last = st.columns([3, 3, 2, 2], vertical_alignment="bottom")
        with left:
            terms = pick_many("Terms", "table_terms", everything.terms, placeholder="All")
        with middle:
            labels = {kind: LABELS.get(kind, kind.replace("_", " ").capitalize()) for kind in kinds}
            intervals = pick_many("Intervals", "table_intervals", labels, placeholder="All")
        terms = terms or everything.terms
        with right.popover("Rename the terms", width="stretch"):
            names = {t: text(plain(t), f"table_name:{t}") or t for t in terms[:MAX_RENAMED]}
        shown = {term: names.get(term, term) for term in terms}
        with last.popover("Style and rows", width="stretch"):
            std_errors = switch("Standard errors", "table_std_errors")
            stars = switch("Stars", "table_stars")
            own = text("Your own rows", "table_rows", st.text_area, placeholder="Controls=No,Yes")
        return regression_table(
            columns,
            terms=shown,
            intervals=intervals or None,
            level=level,
            show="std_errors" if std_errors else "intervals",
            stars=stars,
            rows=typed_rows(own.splitlines()),
        )
