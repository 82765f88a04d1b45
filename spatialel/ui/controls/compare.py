"""The Compare page's controls. Each returns arguments for `compare`."""

from typing import Any

import streamlit as st

from spatialel.methods.compare.terms import term_choices
from spatialel.model.panel import panel_of
from spatialel.ui.running import compute
from spatialel.ui.session import current_data
from spatialel.ui.widgets import data_columns, kept, lasting


def conley_options() -> dict[str, Any]:
    """Conley's cutoff and kernel; in a panel, also the period and the lags."""
    first, second, third, fourth = st.columns(4)
    cutoff = first.number_input(
        "Conley's cutoff",
        min_value=0.0,
        value=None,
        format="%g",
        placeholder="Nearest tenth of the pairs",
        help="In km for longitude and latitude, and otherwise in the coordinates' unit.",
        **kept("cutoff"),
    )
    kernel = second.selectbox("Conley's kernel", ["uniform", "bartlett"], **lasting("kernel"))
    noticed = compute(panel_of, current_data())
    time = third.selectbox(
        "Period",
        data_columns(),
        index=None,
        placeholder="None" if noticed is None else f"Found: {noticed.time}",
        help="For a panel, the column that holds the year, month or wave.",
        **kept("compare time"),
    )
    is_panel = noticed is not None or time is not None
    lags = fourth.number_input(
        "Conley's lags",
        min_value=0,
        value=None,
        placeholder="All periods",
        help="With lags, nearby places are linked only within a period, and each place with "
        "itself up to this many periods apart.",
        disabled=not is_panel,
        **kept("compare lags"),
    )
    chosen = {"time": time, "lags": lags if is_panel else None}
    given = {name: value for name, value in chosen.items() if value is not None}
    return {"cutoff": cutoff, "kernel": kernel, **given}


def terms_picker(formula: str, options: dict[str, Any]) -> dict[str, Any]:
    """The terms of interest. Long runs of dummies, which take most of the time, start unchosen."""
    names = ("cluster", "weights", "model", "marginal", "time", "transform")
    model = {name: options[name] for name in names if name in options}
    terms, usual = compute(term_choices, formula, current_data(), **model)
    if len(terms) == 1:
        return {}
    chosen = st.multiselect(
        "Terms of interest",
        terms,
        default=usual if usual != terms else None,
        placeholder="All the terms",
        help="The others stay in the model, but get no intervals. Fewer terms take less time.",
        **kept(f"compare terms {terms}"),
    )
    return {"terms": chosen} if chosen else {}
