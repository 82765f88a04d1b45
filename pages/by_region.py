import streamlit as st

import spatialel as sel
from spatialel.core.defaults import MIN_REGION_ROWS
from spatialel.io.column_roles import grouping_columns
from spatialel.methods.by_region.api import MAX_REGIONS
from spatialel.model.formula.parsing import build_formula
from spatialel.model.rows import MIN_ROWS
from spatialel.ui.display import show_result
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse, compute
from spatialel.ui.session import current_data, dataset
from spatialel.ui.widgets import (
    cluster_picker,
    data_key,
    kept,
    lasting,
    level_picker,
    max_corr_picker,
    outcome_picker,
)

SCALES = {"map": "Across the map (safer)", "region": "Within each region only"}

start_page("Intervals by region", "Which regions lie above or below a reference value?")
groupings = compute(grouping_columns, dataset().data, MAX_REGIONS, MIN_ROWS)
if not groupings:
    st.info(
        f"No column splits these rows into 2 to {MAX_REGIONS} regions that are large enough to "
        "analyse. On the Data page, join a table that names each row's region, or try the "
        "chetty_zones example."
    )
    st.stop()

first, second, third, fourth = st.columns(4)
with first:
    overruled = bool(st.session_state.get(data_key("formula by region"), "").strip())
    outcome = outcome_picker(disabled=overruled)
by = second.selectbox("Regions", groupings, **kept("regions"))
reference = third.number_input(
    "Reference value",
    value=None,
    format="%g",
    placeholder="Overall mean; 0 for a slope",
    **kept("reference"),
)
scale = fourth.selectbox(
    "Guard against correlation",
    list(SCALES),
    format_func=SCALES.__getitem__,
    help="Across the map: a broad patch that lifts a whole region may be chance. "
    "Within each region only: such a patch counts as the region's own value.",
    **lasting("scale"),
)
with st.expander("Advanced options"):
    left, right = st.columns(2, gap="large")
    with left:
        mean = build_formula(outcome)
        typed = st.text_input(
            "Or type a formula, to compare its first slope",
            placeholder=mean,
            **kept("formula by region"),
        )
        min_rows = st.number_input(
            "Fewest rows in a region", MIN_ROWS, None, MIN_REGION_ROWS, **lasting("min_rows")
        )
        cluster = cluster_picker()
    with right:
        level = level_picker()
        max_corr = max_corr_picker()

result = analyse(
    sel.by_region,
    typed.strip() or mean,
    current_data(),
    by,
    reference=reference,
    max_corr=max_corr,
    scale=scale,
    min_rows=min_rows,
    cluster=cluster,
)
show_result(result, level)
