import streamlit as st

import spatialel as sel
from spatialel.core.defaults import MAX_CORR, REPLICATIONS, SAR_RHO
from spatialel.simulation.error_models import ERRORS
from spatialel.ui.controls.neighbors import chosen_neighbors
from spatialel.ui.display import show_result
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse
from spatialel.ui.session import current_data
from spatialel.ui.widgets import (
    cluster_picker,
    formula_picker,
    lasting,
    level_picker,
    max_corr_picker,
)

start_page(
    "Coverage", "Which interval can you trust here? Simulate outcomes on your map and count."
)
formula = formula_picker()
left, right = st.columns([3, 2])
errors = left.multiselect(
    "Errors to simulate",
    list(ERRORS),
    default=["exponential"],
    format_func=ERRORS.__getitem__,
    **lasting("coverage errors"),
)
strength = right.select_slider(
    "Their average correlation",
    [0.0, 0.001, 0.003, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3],
    value=MAX_CORR,
    help="Averaged over all pairs of places. Independent errors, SAR errors and walks ignore it.",
    **lasting("coverage strength"),
)
with st.expander("Advanced options"):
    replications = st.select_slider(
        "Outcomes for each kind of error",
        [200, 500, 1000, 2000, 5000],
        value=REPLICATIONS,
        **lasting("coverage replications"),
    )
    rho = st.slider("ρ of SAR errors", -0.99, 0.99, SAR_RHO, **lasting("coverage rho"))
    noise = st.slider(
        "Share of white noise on top", 0.0, 0.95, 0.0, 0.05, **lasting("coverage noise")
    )
    recommended = st.toggle(
        "Study the recommended interval too",
        value=True,
        help="It has no intercept, so the study is then of the slopes alone.",
        **lasting("coverage recommended"),
    )
    level = level_picker()
    max_corr = max_corr_picker()
    cluster = cluster_picker()
    seed = st.number_input("Seed", min_value=0, **lasting("coverage seed"))
if not errors:
    st.info("Choose at least one kind of error.")
    st.stop()
result = analyse(
    sel.coverage,
    formula,
    current_data(),
    errors=errors,
    strength=strength,
    replications=replications,
    level=level,
    max_corr=max_corr,
    cluster=cluster,
    seed=seed,
    noise=noise,
    recommended=recommended,
    **({"rho": rho, "neighbors": chosen_neighbors()} if "sar" in errors else {}),
)
show_result(result, level)
