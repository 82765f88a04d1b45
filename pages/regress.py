import streamlit as st

import spatialel as sel
from spatialel.ui.controls.scpc import model_options
from spatialel.ui.display import show_figures, show_finding
from spatialel.ui.navigation import link_to, start_page
from spatialel.ui.running import analyse
from spatialel.ui.session import current_data
from spatialel.ui.text import plain
from spatialel.ui.widgets import formula_picker, level_picker, max_corr_picker

start_page("Regression", "The interval to report, even if the variables drift across the map.")
formula = formula_picker()
with st.expander("Advanced options"):
    left, right = st.columns(2, gap="large")
    with left:
        options = model_options()
    with right:
        level = level_picker()
        options["max_corr"] = max_corr_picker()
    st.caption(
        "For fixed effects, type `y ~ x | state + year`. For instruments, `y ~ x | price ~ tax`."
    )

result = analyse(sel.regress, formula, current_data(), **options)
show_finding(result, level)
show_figures(result, level)
for sentence in result.advice(level):
    st.caption(plain(sentence))
link_to("persistence", "Do the errors drift?")
link_to("placebo", "Would an unrelated map have done as well?")
