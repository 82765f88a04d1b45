import streamlit as st

import spatialel as sel
from spatialel.methods.persistence.api import MAX_PATTERNS, PATTERNS
from spatialel.ui.display import show_result
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse
from spatialel.ui.session import current_data
from spatialel.ui.widgets import formula_picker, lasting, level_picker

start_page("Persistence", "Does the pattern fade with distance, or drift across the whole map?")
formula = formula_picker(bare="None: test the variable itself")
with st.expander("Advanced options"):
    level = level_picker()
    patterns = st.slider(
        "Broad patterns to look at",
        2,
        MAX_PATTERNS,
        PATTERNS,
        help="Fix this before you look at the result.",
        **lasting("persistence patterns"),
    )
show_result(analyse(sel.persistence, formula, current_data(), q=patterns), level)
st.caption(
    "A small p-value is evidence against the hypothesis in its row. On the map, a circle's radius "
    "is a limit for the half-life: the distance at which correlation falls to one half."
)
