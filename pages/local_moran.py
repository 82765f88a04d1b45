import streamlit as st

import spatialel as sel
from spatialel.methods.local_moran.api import PERMUTATIONS
from spatialel.ui.controls.neighbors import chosen_neighbors
from spatialel.ui.display import show_result
from spatialel.ui.navigation import link_to, start_page
from spatialel.ui.running import analyse
from spatialel.ui.session import current_data
from spatialel.ui.widgets import lasting, level_picker, outcome_picker

STATISTICS = {"moran": "Local Moran: clusters and outliers", "getis_ord": "Getis-Ord: high and low"}

start_page("Local clusters", "Which places have neighbours that a shuffled map would not give?")
first, second, third = st.columns([2, 2, 1], vertical_alignment="bottom")
with first:
    column = outcome_picker()
statistic = second.selectbox(
    "Statistic", list(STATISTICS), format_func=STATISTICS.__getitem__, **lasting("local statistic")
)
with third:
    link_to("neighbours", "Neighbours")
with st.expander("Advanced options"):
    left, right = st.columns(2, gap="large")
    with left:
        level = level_picker()
        st.caption("The false discovery rate is 100% less this.")
    permutations = right.select_slider(
        "Shuffles", [999, PERMUTATIONS, 99_999], PERMUTATIONS, **lasting("shuffles")
    )

result = analyse(
    sel.local_moran,
    column,
    current_data(),
    neighbors=chosen_neighbors(),
    statistic=statistic,
    permutations=permutations,
)
show_result(result, level)
