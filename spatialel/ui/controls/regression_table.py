"""The Export page's regression table: its columns, its rows and their names."""

import pandas as pd
import streamlit as st

import spatialel as sel
from spatialel.core.errors import InputError
from spatialel.exports.regression_table import RegressionTable, regression_table
from spatialel.results.base import Result
from spatialel.results.phrases import LIMITS
from spatialel.ui.running import compute, explained
from spatialel.ui.session import current_data
from spatialel.ui.widgets import data_key, kept

MAX_FORMULAS = 12


def table_builder(results: dict[str, Result], first: str, level: float) -> RegressionTable | None:
    """The table that the visitor's choices make, starting from the result of the method `first`."""
    offered = [name for name, result in results.items() if set(LIMITS) <= set(result.frame(level))]
    left, right = st.columns(2, gap="large")
    chosen = left.multiselect(
        "Results, a column each",
        offered,
        [first] if first in offered else offered[-1:],
        format_func=lambda name: results[name].title,
        key=data_key(f"table results {offered} {first}"),
    )
    typed = right.text_area(
        "More formulas, one a line",
        help="Each adds a column, with the method and the settings of the first result.",
        height=68,
        **kept("table formulas"),
    )
    if not chosen:
        return None
    columns = [results[name] for name in chosen]
    formulas = [line.strip() for line in typed.splitlines() if line.strip()]
    with explained():
        columns += _refitted(columns[0], formulas)
        everything = regression_table(columns, level=level)
        terms, whole = everything.terms, everything.table()
        kinds = list(whole["interval"].unique())
        shown = left.multiselect("Terms", terms, placeholder="All", **kept(f"table terms {terms}"))
        intervals = right.multiselect(
            "Intervals", kinds, placeholder="All", **kept(f"table intervals {kinds}")
        )
        with st.expander("Rename the columns and the terms"):
            left, right = st.columns(2, gap="large")
            with left:
                headings = _renamed("Column", list(whole["column"].unique()))
            with right:
                names = _renamed("Term", shown or terms)
        return regression_table(
            columns,
            labels=list(headings.values()),
            terms=names,
            intervals=intervals or None,
            level=level,
        )


def _refitted(result: Result, formulas: list[str]) -> list[Result]:
    call = result.call
    if not formulas:
        return []
    if call is None or "formula" not in call.arguments:
        raise InputError(f"{result.title} takes no formula. Put another result first.")
    if len(formulas) > MAX_FORMULAS:
        raise InputError(f"Give at most {MAX_FORMULAS} more formulas, not {len(formulas):,}.")
    function = getattr(sel, call.function)
    return [
        compute(function, data=current_data(), **{**call.arguments, "formula": formula})
        for formula in formulas
    ]


def _renamed(noun: str, names: list[str]) -> dict[str, str]:
    edited = st.data_editor(
        pd.DataFrame({noun: names, "Shown as": names}),
        disabled=[noun],
        hide_index=True,
        key=data_key(f"table names {noun} {names}"),
    )
    return {old: new or old for old, new in zip(names, edited["Shown as"].fillna(""), strict=True)}
