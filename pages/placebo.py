import streamlit as st

import spatialel as sel
from spatialel.methods.compare.result import LABELS
from spatialel.model.fit import fit_model
from spatialel.ui.display import show_result
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse, compute
from spatialel.ui.session import current_data
from spatialel.ui.widgets import (
    cluster_picker,
    formula_picker,
    lasting,
    level_picker,
    max_corr_picker,
)

start_page("Placebo", "Swap a regressor for unrelated maps. How often is an effect still found?")
formula = formula_picker(bare="Choose at least one")
with st.expander("Advanced options"):
    methods = st.multiselect(
        "Methods",
        list(LABELS),
        default=[method for method in LABELS if method != "block_el"],
        format_func=LABELS.__getitem__,
        help="Block EL takes several times as long as the others together.",
        **lasting("placebo methods"),
    )
    level = level_picker()
    options = {"max_corr": max_corr_picker(), "cluster": cluster_picker()}
    options["seed"] = st.number_input("Seed", min_value=0, **lasting("placebo seed"))

slopes = compute(fit_model, formula, current_data(), instruments=True).slopes
if not slopes or not methods:
    st.info("Choose at least one regressor and one method.")
    st.stop()
first, second, third = st.columns([2, 2, 1], vertical_alignment="bottom")
options["term"] = first.selectbox("Regressor to replace", slopes)
options["replications"] = second.select_slider(
    "Placebos", [100, 200, 500, 1000], value=200, **lasting("placebo replications")
)
asked = [formula, methods, options, id(current_data())]
if third.button("Run the placebos", type="primary", width="stretch"):
    st.session_state["placebos asked for"] = asked
if st.session_state.get("placebos asked for") != asked:
    st.caption("Each placebo repeats the whole analysis, so on a large map this takes minutes.")
    st.stop()
show_result(analyse(sel.placebo, formula, current_data(), methods=methods, **options), level)
