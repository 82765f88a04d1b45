"""The SCPC page's own controls, and its certificate."""

from typing import Any

import streamlit as st

from spatialel.methods.scpc.result import SCPCResult
from spatialel.model.fit import MODELS
from spatialel.ui.running import compute
from spatialel.ui.session import current_data
from spatialel.ui.text import plain
from spatialel.ui.widgets import cluster_picker, data_columns, kept, lasting, max_corr_picker

# The chart against max_corr repeats the analysis a dozen times.
TRACED_AT_ONCE_UP_TO = 500
_GUARDS = {
    "conditional": (
        "Conditional on the regressors",
        "Keep the level for these very regressors, as the authors' software does.",
    ),
    "strict": ("Strict", "Guard against one more error model, which that software leaves out."),
    "adaptive": (
        "Adaptive",
        "For a regressor that marks one region: allow for errors that are larger there.",
    ),
}


def model_options() -> dict[str, Any]:
    """The arguments of `scpc` that describe the model."""
    cluster = cluster_picker()
    weights = st.selectbox(
        "Regression weights",
        data_columns(numeric=True),
        index=None,
        placeholder="Equal weights",
        **kept("scpc weights"),
    )
    model = st.radio(
        "Model",
        MODELS,
        format_func=str.capitalize,
        horizontal=True,
        help="Logit and probit need an outcome of 0s and 1s, such as `I(y > 10)`.",
        **kept("scpc model"),
    )
    return {"cluster": cluster, "weights": weights, "model": model}


def guard_options(linear: bool) -> dict[str, Any]:
    """The arguments of `scpc` that say what to guard against."""
    return {"max_corr": max_corr_picker()} | {
        name: st.checkbox(
            label,
            value=name == "conditional",
            help=about,
            disabled=not linear,
            **lasting(f"scpc {name}"),
        )
        for name, (label, about) in _GUARDS.items()
    }


def check_options() -> dict[str, bool]:
    """The arguments of `scpc` that add checks to the result."""
    row = st.container(horizontal=True, gap="large")
    sensitivity = row.toggle(
        "Chart the intervals against the correlation",
        value=len(current_data()) <= TRACED_AT_ONCE_UP_TO,
        **kept("scpc sensitivity"),
    )
    certificate = row.toggle(
        "Robustness certificate",
        help="How the interval fares on these locations if the errors are not as assumed.",
        **lasting("scpc certificate"),
    )
    return {"sensitivity": sensitivity, "certificate": certificate}


def show_certificate(result: SCPCResult, level: float) -> None:
    st.info(plain(" ".join(compute(SCPCResult.certificate, result, level).sentences)))
