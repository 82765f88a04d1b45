import streamlit as st

import spatialel as sel
from spatialel.ui.controls import block_el as controls
from spatialel.ui.controls.model_form import form_options
from spatialel.ui.display import show_figures, show_finding, show_table
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse, compute
from spatialel.ui.session import current_data
from spatialel.ui.widgets import cluster_picker, level_picker, max_corr_picker

start_page(
    "Block EL", "Intervals that take their shape from the data, summed over blocks of the map."
)
variables = st.container()
left, middle, right = st.columns([1, 2, 2])
with left:
    estimate = controls.estimate_picker()
with middle:
    scheme = controls.scheme_picker(estimate)
with variables:
    formula, options = controls.model_picker(estimate)
advanced = st.expander("Advanced options")
with advanced:
    first, second, third = st.columns(3)
    with first:
        level = level_picker()
    with second:
        options["max_corr"] = max_corr_picker()
    with third:
        options["cluster"] = cluster_picker()
    if estimate == "regression":
        options |= form_options()
    options |= controls.block_options(scheme)

# The remaining controls speak of the terms, which only a result can name.
basic = compute(sel.block_el, formula, current_data(), **options)
model = f"{formula} {estimate} {[row.name for row in basic.rows]}"
with right:
    options |= controls.hypothesis_picker(basic, model)
with advanced:
    options |= controls.further_options(basic, model)
result = analyse(sel.block_el, formula, current_data(), **options)
show_finding(result, level)
if result.tests:
    show_table(result.test_table())
show_figures(result, level)
