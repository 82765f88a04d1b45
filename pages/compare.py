import streamlit as st

import spatialel as sel
from spatialel.ui.display import show_result
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse
from spatialel.ui.session import current_data
from spatialel.ui.widgets import formula_picker, level_picker, max_corr_picker

start_page("Compare")
formula = formula_picker()
with st.expander("Advanced options"):
    level = level_picker()
    max_corr = max_corr_picker()
show_result(analyse(sel.compare, formula, current_data(), max_corr=max_corr), level)
