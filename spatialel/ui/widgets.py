"""The controls that several pages share. Their values last across pages."""

from typing import Any

import pandas as pd
import streamlit as st

from spatialel.core.defaults import LEVEL, MAX_CORR
from spatialel.io.column_roles import measurement_columns
from spatialel.io.examples import EXAMPLES, example_name
from spatialel.model.formula.parsing import build_formula
from spatialel.ui.session import dataset

FORMULA_HELP = (
    "A typed formula replaces the lists. `y ~ 1` is a mean. `log(y) ~ a + b + a:b + C(group)` has "
    "a logarithm, an interaction and a category. `y ~ a | state + year` has fixed effects. "
    "Put backticks around a name with symbols in it."
)


def data_key(name: str) -> str:
    """A widget key that starts afresh with new data."""
    return f"{name} {dataset().token}"


def lasting(key: str) -> dict[str, Any]:
    """Widget arguments under which a choice lasts across pages."""
    return {"key": key, "persist_state": "session"}


def kept(name: str) -> dict[str, Any]:
    """As `lasting`, for a choice that starts afresh with new data."""
    return lasting(data_key(name))


def data_columns(numeric: bool = False) -> list[str]:
    """The columns that a visitor can choose from."""
    data = dataset().data
    columns = [column for column in data.columns if data[column].dtype != "geometry"]
    return [c for c in columns if not numeric or pd.api.types.is_numeric_dtype(data[c])]


def default_model() -> tuple[str | None, list[str]]:
    """An example's usual outcome and regressors; for a file, the mean of a likely measurement."""
    key, data = data_key("default model"), dataset().data
    if key not in st.session_state:
        known = EXAMPLES.get(example_name(data) or "")
        if known and {known.outcome, *known.regressors} <= set(data.columns):
            st.session_state[key] = known.outcome, list(known.regressors)
        else:
            st.session_state[key] = next(iter(measurement_columns(data)), None), []
    return st.session_state[key]


def outcome_picker(disabled: bool = False) -> str:
    """A numeric column. The page ends here if there is none."""
    numeric, (first, _) = data_columns(numeric=True), default_model()
    if first is None:
        st.info("These data have no column of numbers. Load a file that has one, or join a table.")
        st.stop()
    return st.selectbox(
        "Outcome",
        numeric,
        index=numeric.index(first),
        **kept("outcome"),
        disabled=disabled,
    )


def formula_picker(bare: str = "estimate the mean") -> str:
    """An outcome and regressors from lists, or a typed formula. `bare` is what none will do."""
    typed = st.session_state.get(data_key("formula"), "").strip()
    left, middle, right = st.columns([1, 2, 2])
    with left:
        outcome = outcome_picker(disabled=bool(typed))
    regressors = middle.multiselect(
        "Regressors",
        data_columns(),
        default=default_model()[1],
        placeholder=f"None: {bare}",
        **kept("regressors"),
        disabled=bool(typed),
    )
    listed = build_formula(outcome, [name for name in regressors if name != outcome])
    typed = right.text_input(
        "Or type a formula",
        placeholder=listed,
        help=FORMULA_HELP,
        **kept("formula"),
    )
    return typed.strip() or listed


def level_picker() -> float:
    """The confidence level, as a fraction."""
    percent = st.number_input(
        "Confidence level (%)",
        min_value=0.001,
        max_value=99.999,
        value=100 * LEVEL,
        step=1.0,
        format="%g",
        **lasting("level"),
    )
    return round(percent / 100, 12)


def max_corr_picker() -> float:
    """The benchmark's largest average correlation."""
    return st.select_slider(
        "Largest average correlation to guard against",
        [0.001, 0.003, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3],
        value=MAX_CORR,
        help="The correlation between two places, averaged over all pairs. A larger value is "
        "safer and gives wider intervals. The correlogram on the Explore page helps to judge it.",
        **lasting("max_corr"),
    )


def cluster_picker() -> str | None:
    """A column whose groups may be correlated in any way within."""
    return st.selectbox(
        "Cluster by",
        data_columns(),
        index=None,
        placeholder="No clusters",
        help="For a panel, the column that names each place.",
        **kept("cluster"),
    )
