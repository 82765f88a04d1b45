"""The controls of the Penalized EL page. Each function returns arguments of `penalized_el`."""

from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from spatialel.io.column_roles import grouping_columns
from spatialel.methods.penalized_el.blocks import DEFAULT_BLOCKS, MAX_BLOCKS
from spatialel.methods.penalized_el.columns import MIN_SERIES, numbered_series
from spatialel.methods.penalized_el.table import MIN_ROWS
from spatialel.ui.controls.safeguards import long_tails_switch, principal_axes_switch
from spatialel.ui.running import compute
from spatialel.ui.session import dataset
from spatialel.ui.text import plain
from spatialel.ui.widgets import data_columns, data_key, default_model, kept, max_corr_picker

REGIONS, VARIABLES = "Which regions differ over time?", "Which variables differ from a target?"
CALIBRATIONS = {
    "sign_flip": "Sign flips",
    "subsampling": "Subsampling (published)",
    "normal": "Normal limit (published)",
}


def question_picker() -> str:
    """Regions where the data have a series of numbered columns, and otherwise variables."""
    first = 0 if numbered_series(data_columns(numeric=True)) else 1
    return st.radio(
        "Question",
        [REGIONS, VARIABLES],
        index=first,
        horizontal=True,
        label_visibility="collapsed",
        **kept("penalized question"),
    )


def region_arguments(top: DeltaGenerator, advanced: DeltaGenerator) -> dict[str, Any]:
    """Regions as columns, periods as rows."""
    numeric = data_columns(numeric=True)
    series = next(iter(numbered_series(numeric)), [])
    span, options, runs = top.columns([3, 2, 1], vertical_alignment="center")
    listed = (advanced if series else span).multiselect(
        "Or choose the periods one by one" if series else "Periods, in time order",
        numeric,
        **kept("penalized periods"),
    )
    periods: str | list[str] = listed
    if series and not listed:
        first, last = span.select_slider(
            "Periods",
            series,
            value=(series[0], series[-1]),
            format_func=plain,
            **kept("penalized span"),
        )
        periods = series[series.index(first) : series.index(last) + 1]
        periods = periods if ":" in first else f"{first}:{last}"
    if not series and len(listed) < MIN_ROWS:
        st.info(
            "This question needs a column for each period, such as inc1990, inc1991, and so on: "
            f"at least {MIN_SERIES}, and better 20. Choose them above, or load us_income on the "
            "Data page."
        )
        st.stop()
    positive = not (dataset().data[series or listed] <= 0).any(axis=None)
    options = options.container(gap="xsmall")
    return {
        "periods": periods,
        "growth": options.checkbox(
            "Growth from period to period", positive, **kept("penalized growth")
        ),
        "relative": options.checkbox(
            "Relative to the average region", True, **kept("penalized relative")
        ),
        "run": runs.number_input(
            "Runs of",
            min_value=1,
            help="Average this many periods into each row. Raise it where one period's value says "
            "something about the next one's.",
            **kept("penalized run"),
        ),
        "mean": advanced.number_input(
            "Tested mean", value=0.0, format="%g", **kept("penalized mean")
        ),
    }


def variable_arguments(top: DeltaGenerator, advanced: DeltaGenerator) -> dict[str, Any]:
    """Variables as columns, spatial blocks as rows."""
    outcome, regressors = default_model()
    left, middle, right = top.columns([3, 2, 1], vertical_alignment="bottom")
    variables = left.multiselect(
        "Variables (none: every numeric column)",
        numeric := data_columns(numeric=True),
        default=[name for name in [outcome, *regressors] if name in numeric],
        **kept("penalized variables"),
    )
    variables = variables or numeric
    if not variables:
        st.info("These data have no column of numbers. Load a file that has one, or join a table.")
        st.stop()
    column = advanced.selectbox(
        "Blocks from a column",
        compute(grouping_columns, dataset().data, MAX_BLOCKS),
        index=None,
        **kept("penalized block column"),
    )
    count = right.number_input(
        "Blocks",
        MIN_SERIES,
        MAX_BLOCKS,
        DEFAULT_BLOCKS,
        disabled=bool(column),
        **kept("penalized blocks"),
    )
    with middle.popover("Targets to test (0 unless set)", width="stretch"):
        targets = _targets(variables)
    with advanced:
        max_corr = max_corr_picker()
        principal_axes = principal_axes_switch("penalized", disabled=bool(column))
    return {
        "variables": variables,
        "mean": targets,
        "blocks": column or count,
        "max_corr": max_corr,
        "principal_axes": principal_axes,
    }


def calibration_arguments() -> dict[str, Any]:
    """How the joint test is computed."""
    calibration = st.selectbox(
        "Calibration",
        list(CALIBRATIONS),
        format_func=CALIBRATIONS.__getitem__,
        **kept("penalized method"),
    )
    arguments = {
        "calibration": calibration,
        "penalty": st.number_input(
            "Penalty", 0.01, 100.0, 1.0, 0.5, "%g", **kept("penalized penalty")
        ),
        "seed": st.number_input("Seed", min_value=0, **kept("penalized seed")),
        "long_tails": long_tails_switch("penalized", "For skewed values, such as counts."),
    }
    if calibration == "subsampling":
        arguments["subsample"] = st.number_input(
            "Rows in a subsample",
            3,
            value=None,
            placeholder="The paper's rule",
            **kept("penalized size"),
        )
    return arguments


def _targets(variables: list[str]) -> dict[str, float]:
    """An editable target for each variable, remembered by name across pages."""
    known = st.session_state.setdefault(data_key("penalized targets"), {})
    key, start = data_key(f"targets {variables}"), data_key("first targets")
    # An editor whose table changes under it loses the edit in progress.
    if key not in st.session_state:
        values = [known.get(name, 0.0) for name in variables]
        st.session_state[start] = pd.DataFrame({"target": values}, index=variables)
    edited = st.data_editor(st.session_state[start], disabled=["_index"], key=key)
    known.update(edited["target"].fillna(0.0).to_dict())
    return {name: known[name] for name in variables}
