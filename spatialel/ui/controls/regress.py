"""The Regression page's own controls."""

from typing import Any

import streamlit as st

from spatialel.ui.choices import number, pick, pick_many
from spatialel.ui.controls.model import Question
from spatialel.ui.text import plain
from spatialel.ui.widgets import data_columns


def measurement_options(question: Question) -> dict[str, Any]:
    """`measurement_error`, if the visitor names regressors whose noise they know."""
    if "model" in question.arguments or question.formula.count("~") > 1:
        return {}
    about = "Noise in a regressor shrinks its slope. If you know its size, that is corrected."
    slopes = [term for term in question.terms if term != "Intercept"]
    noisy = pick_many("Measured with noise", "noisy", slopes, placeholder="None", help=about)
    sizes: dict[str, Any] = {}
    for term in noisy:
        left, right = st.columns(2)
        with right:
            column = pick(
                "Or its standard errors",
                f"noise_column:{term}",
                data_columns(numeric=True),
                None,
                placeholder="No column",
            )
        with left:
            label = plain(f"Share of noise in {term}")
            share = number(label, f"noise_share:{term}", 0.1, 0, 0.99, disabled=column is not None)
        sizes[term] = column or share
    return {"measurement_error": sizes} if sizes else {}
