import streamlit as st

import spatialel as sel
from spatialel.ui.controls import many_means
from spatialel.ui.display import show_result
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse
from spatialel.ui.session import current_data
from spatialel.ui.widgets import level_picker

start_page("Penalized EL", "Many means at once, even more means than observations.")
question = many_means.question_picker()
top = st.container()
left, right = st.expander("Advanced options").columns(2)
with left:
    level = level_picker()
with right:
    settings = many_means.calibration_arguments()
if question == many_means.REGIONS:
    arguments = many_means.region_arguments(top, left)
else:
    arguments = many_means.variable_arguments(top, left)
show_result(analyse(sel.penalized_el, current_data(), **arguments, **settings), level)
