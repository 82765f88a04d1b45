"""The controls that describe a regression, on the Compare and Block EL pages."""

from typing import Any

import streamlit as st

from spatialel.model.fit import MODELS
from spatialel.ui.widgets import data_columns, kept

TRANSFORMS = {
    None: "No: use the values as they are",
    "local": "Local contrasts, allowing for noise",
    "lbm": "Random walk with no noise (LBM-GLS)",
    "nearest": "Subtract the nearest place",
    "isotropic": "Subtract the mean of nearby places",
    "cluster": "Subtract the cluster's mean",
}


def form_options() -> dict[str, Any]:
    """`weights`, `model`, `marginal`, `transform` and `radius`: those that were chosen."""
    first, second, third = st.columns(3)
    weights = first.selectbox(
        "Regression weights",
        data_columns(numeric=True),
        index=None,
        placeholder="Equal weights",
        **kept("form weights"),
    )
    model = second.selectbox(
        "Form of the model",
        MODELS,
        format_func=str.capitalize,
        help="Logit and probit need an outcome of 0s and 1s, such as `I(y > 10)`. Poisson needs "
        "counts; add `+ exposure(pop)` to the formula for a rate.",
        **kept("form model"),
    )
    chosen: dict[str, Any] = {"weights": weights}
    if model != "linear":
        chosen["model"] = model
        chosen["marginal"] = third.toggle(
            "Average marginal effects",
            help="Effects on the probability or the count, in place of the coefficients.",
            **kept("form marginal"),
        )
    else:
        with third:
            chosen |= _transform_options()
    return {name: value for name, value in chosen.items() if value}


def _transform_options() -> dict[str, Any]:
    transform = st.selectbox(
        "Difference over space first",
        list(TRANSFORMS),
        format_func=TRANSFORMS.__getitem__,
        help="A slope then compares nearby places, so a drift across the map cannot fake it.",
        **kept("form transform"),
    )
    if transform != "isotropic":
        return {"transform": transform}
    radius = st.number_input(
        "Nearby means within",
        min_value=0.0,
        value=None,
        format="%g",
        placeholder="About the ten nearest places",
        help="In km for longitude and latitude, and otherwise in the coordinates' unit.",
        **kept("form radius"),
    )
    return {"transform": transform, "radius": radius}
