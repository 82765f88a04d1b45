import streamlit as st

import spatialel as sel
from spatialel.ui.controls.scpc import (
    check_options,
    guard_options,
    instrument_options,
    model_options,
    show_certificate,
    transform_options,
)
from spatialel.ui.display import show_figures, show_finding
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse
from spatialel.ui.session import current_data
from spatialel.ui.widgets import formula_picker, level_picker

start_page(
    "SCPC", "Standard errors from a few smooth patterns on the map: its principal components."
)
formula = formula_picker()
with st.expander("Advanced options"):
    left, right = st.columns(2, gap="large")
    with left:
        options = model_options()
        linear = options["model"] == "linear"
    with right:
        level = level_picker()
        options |= guard_options(linear) | instrument_options(formula) | transform_options(linear)
    st.caption(
        "For fixed effects, type `y ~ x | state + year`. For instruments, "
        "`y ~ x | price ~ tax`, or `y ~ x | state | price ~ tax` for both."
    )
options |= check_options()

result = analyse(sel.scpc, formula, current_data(), **options)
show_finding(result, level)
if options["certificate"]:
    show_certificate(result, level)
show_figures(result, level)
st.caption(
    "On the map, the circle's radius is the half-life: the distance at which the strongest "
    "correlation guarded against falls to one half."
)
