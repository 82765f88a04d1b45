"""The controls that several pages share. Their values last across pages."""

import pandas as pd
import streamlit as st

from spatialel.io.examples import EXAMPLES
from spatialel.methods.formula import build_formula
from spatialel.ui.session import dataset


def data_key(name: str) -> str:
    """A widget key that starts afresh with new data."""
    return f"{name} {dataset().token}"


def data_columns(numeric: bool = False) -> list[str]:
    """The columns that a visitor can choose from."""
    data = dataset().data
    columns = [column for column in data.columns if data[column].dtype != "geometry"]
    return [c for c in columns if not numeric or pd.api.types.is_numeric_dtype(data[c])]


def formula_picker() -> str:
    """An outcome and regressors from lists, or a typed formula."""
    numeric = data_columns(numeric=True)
    known = EXAMPLES.get(dataset().data.attrs.get("source", {}).get("example"))
    left, middle, right = st.columns([1, 2, 2])
    outcome = left.selectbox(
        "Outcome",
        numeric,
        index=numeric.index(known.outcome) if known else 0,
        key=data_key("outcome"),
        persist_state="session",
    )
    regressors = middle.multiselect(
        "Regressors",
        data_columns(),
        default=list(known.regressors) if known else [],
        key=data_key("regressors"),
        persist_state="session",
    )
    listed = build_formula(outcome or "y", regressors)
    typed = right.text_input(
        "Or type a formula", placeholder=listed, key=data_key("formula"), persist_state="session"
    )
    return typed.strip() or listed


def level_picker() -> float:
    """The confidence level."""
    return st.select_slider(
        "Confidence level",
        [0.68, 0.8, 0.9, 0.95, 0.99],
        value=0.95,
        format_func="{:.0%}".format,
        key="level",
        persist_state="session",
    )


def max_corr_picker() -> float:
    """The benchmark's largest average correlation."""
    return st.select_slider(
        "Largest average correlation to guard against",
        [0.003, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2],
        value=0.03,
        key="max_corr",
        persist_state="session",
    )
