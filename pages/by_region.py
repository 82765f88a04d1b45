from typing import Any

import streamlit as st

import spatialel as sel
from spatialel.core.defaults import MIN_REGION_ROWS
from spatialel.model.formula.parsing import build_formula
from spatialel.model.rows import MIN_ROWS
from spatialel.results.base import Result
from spatialel.ui.controls.by_region import region_source
from spatialel.ui.controls.safeguards import long_tails_switch, show_undecided
from spatialel.ui.display import show_figures, show_finding
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse
from spatialel.ui.session import current_data
from spatialel.ui.text import plain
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


def attempt(*arguments: Any, **options: Any) -> Result | str:
    """The result, or why there is none: regions that are too small are no mistake."""
    try:
        return sel.by_region(*arguments, **options)
    except sel.InputError as reason:
        return str(reason)


start_page("Intervals by region", "Which regions lie above or below a reference value?")
first, second, third, fourth = st.columns(4)
with first:
    overruled = bool(st.session_state.get(data_key("formula by region"), "").strip())
    outcome = outcome_picker(disabled=overruled)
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
regions = region_source(second)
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
        long_tails = long_tails_switch("regions", "For a skewed outcome, such as prices or counts.")

result = analyse(
    attempt,
    typed.strip() or mean,
    current_data(),
    **regions,
    reference=reference,
    max_corr=max_corr,
    scale=scale,
    min_rows=min_rows,
    cluster=cluster,
    long_tails=long_tails,
)
if isinstance(result, str):
    (st.error if overruled else st.info)(plain(result))
    st.stop()
show_finding(result, level)
show_undecided(result, level)
show_figures(result, level)
