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
_TRANSFORMS = {
    "local": "Local contrasts, with estimated noise",
    "lbm": "LBM-GLS",
    "nearest": "Less the nearest place",
    "isotropic": "Less the mean within a radius",
    "cluster": "Less the cluster's mean",
}


def model_options() -> dict[str, Any]:
    """The arguments of `scpc` that describe the model."""
    cluster = cluster_picker()
    time = st.selectbox(
        "Period",
        data_columns(),
        index=None,
        placeholder="Not a panel",
        help="A panel's column of periods. Unless you choose clusters, each place becomes one.",
        **kept("scpc time"),
    )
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
        help="Logit and probit need an outcome of 0s and 1s, such as `I(y > 10)`. Poisson needs "
        "counts; add `+ exposure(pop)` for a rate.",
        **kept("scpc model"),
    )
    linear = model == "linear"
    marginal = st.checkbox(
        "Average marginal effects",
        help="Report effects on the probability or the count, in place of coefficients.",
        disabled=linear,
        **kept("scpc marginal"),
    )
    chosen = {"cluster": cluster, "time": time, "weights": weights, "model": model}
    return chosen | {"marginal": marginal and not linear}


def transform_options(linear: bool) -> dict[str, Any]:
    """The arguments of `scpc` that difference the variables over space."""
    transform = st.selectbox(
        "Difference over space",
        list(_TRANSFORMS),
        index=None,
        format_func=_TRANSFORMS.__getitem__,
        placeholder="No: keep levels",
        help="For variables that drift across the map. The Regression page does this for you.",
        disabled=not linear,
        **kept("scpc transform"),
    )
    if not linear or transform != "isotropic":
        return {"transform": transform if linear else None}
    radius = st.number_input(
        "Radius",
        min_value=0.0,
        value=None,
        format="%g",
        placeholder="About ten places",
        help="In km for longitude and latitude, and otherwise in the coordinates' unit.",
        **kept("scpc radius"),
    )
    return {"transform": transform, "radius": radius}


def instrument_options(formula: str) -> dict[str, bool]:
    """The argument `anderson_rubin`, which needs a first stage in the formula."""
    instrumented = formula.count("~") > 1
    chosen = st.checkbox(
        "Anderson-Rubin",
        help="For a model with instruments: a set that holds however weak they are.",
        disabled=not instrumented,
        **kept("scpc anderson rubin"),
    )
    return {"anderson_rubin": chosen and instrumented}


def guard_options(linear: bool) -> dict[str, Any]:
    """The arguments of `scpc` that say what to guard against."""
    return {"max_corr": max_corr_picker()} | {
        name: st.checkbox(
            label,
            value=name == "conditional",
            help=about,
            disabled=name == "conditional" and not linear,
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
