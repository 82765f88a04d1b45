import streamlit as st

import spatialel as sel
from spatialel.ui.controls.neighbors import chosen_neighbors
from spatialel.ui.controls.safeguards import show_undecided
from spatialel.ui.controls.sar_el import (
    AS_PUBLISHED,
    curve_options,
    form_and_threshold,
    safeguards,
    show_both_forms,
)
from spatialel.ui.display import show_figures, show_finding
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse, compute
from spatialel.ui.session import current_data
from spatialel.ui.widgets import formula_picker, level_picker

start_page("SAR EL", "A smooth curve in up to three covariates, with errors that neighbours share.")
formula, data = formula_picker("fit a surface over the map"), current_data()
form, threshold = form_and_threshold()
with st.expander("Advanced options"):
    left, right = st.columns([3, 1], gap="large")
    with right:
        level = level_picker()
        allowances = safeguards()
    with left:
        options = curve_options(formula, data) | {"neighbors": chosen_neighbors()}

published = AS_PUBLISHED | options
chosen = published if form == "Published" else options | allowances | {"threshold": threshold}
result = analyse(sel.sar_el, formula, data, **chosen)
show_finding(result, level)
show_undecided(result, level)
if form == "Both":
    show_both_forms(result, compute(sel.sar_el, formula, data, **published), level)
show_figures(result, level)
