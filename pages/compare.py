import streamlit as st

import spatialel as sel
from spatialel.ui.display import show_figures, show_finding
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse, compute
from spatialel.ui.session import current_data
from spatialel.ui.text import plain
from spatialel.ui.widgets import (
    cluster_picker,
    formula_picker,
    kept,
    lasting,
    level_picker,
    max_corr_picker,
)

start_page("Compare", "The usual intervals (grey) beside those that hold on map data (blue).")
formula = formula_picker()
with st.expander("Advanced options"):
    left, right = st.columns(2, gap="large")
    with left:
        level = level_picker()
        max_corr = max_corr_picker()
    with right:
        cluster = cluster_picker()
        first, second = st.columns(2)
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

result = analyse(
    sel.compare,
    formula,
    current_data(),
    max_corr=max_corr,
    cluster=cluster,
    cutoff=cutoff,
    kernel=kernel,
)
show_finding(result, level)
recommendation, *reasons = compute(type(result).advice, result, level)
st.info(f"**{plain(recommendation)}** {plain(' '.join(reasons))}")
show_figures(result, level)
