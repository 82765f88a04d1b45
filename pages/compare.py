from typing import Any

import streamlit as st

import spatialel as sel
from spatialel.ui.controls.compare import conley_options, terms_picker
from spatialel.ui.controls.model_form import form_options
from spatialel.ui.display import show_figures, show_finding
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse, compute
from spatialel.ui.session import current_data
from spatialel.ui.text import plain
from spatialel.ui.widgets import cluster_picker, formula_picker, level_picker, max_corr_picker

start_page("Compare", "The usual intervals (grey) beside those that allow for the map (blue).")
formula = formula_picker()
interest = st.container()
with st.expander("Advanced options"):
    first, second, third = st.columns(3)
    with first:
        level = level_picker()
    with second:
        options: dict[str, Any] = {"max_corr": max_corr_picker()}
    with third:
        options["cluster"] = cluster_picker()
    options |= form_options() | conley_options()
with interest:
    options |= terms_picker(formula, options)

result = analyse(sel.compare, formula, current_data(), recommended=True, **options)
show_finding(result, level)
recommendation, *reasons = compute(type(result).advice, result, level)
st.info(f"**{plain(recommendation)}** {plain(' '.join(reasons))}")
show_figures(result, level)
