import streamlit as st

from spatialel.core.defaults import MAX_CORR
from spatialel.teaching.lessons.components import LAYOUTS, amount_bars, patterns, small_maps
from spatialel.ui import lessons
from spatialel.ui.navigation import start_page
from spatialel.ui.running import compute
from spatialel.ui.widgets import lasting

start_page("What SCPC's components look like")
first, second, third = st.columns(3, gap="medium")
name = first.selectbox(
    "Data", list(LAYOUTS), format_func=LAYOUTS.__getitem__, **lasting("lesson data")
)
max_corr = second.select_slider(
    "Correlation to guard against", lessons.STRENGTHS[2:], MAX_CORR, **lasting("lesson guard")
)
start = third.select_slider("Show components from", range(1, 37, 7), **lasting("lesson from"))
found = compute(patterns, name, max_corr)

left, right = st.columns([3, 2])
lessons.show(left, small_maps(found, start), stretch=False)
lessons.show(right, amount_bars(found))
lessons.notice(
    "The components are the broadest patterns that fit on this map; later ones are finer. They "
    "come from the locations, not from the values.",
    "Independent values would hold about one standard deviation of each (the line). SCPC measures "
    f"noise by the first **{found.q}**, which makes its standard error of the mean "
    f"**{found.error_ratio:.1f} times** the ordinary one.",
    f"The critical value is **{found.critical_value:.2f}**, not 1.96, since it rests on only "
    f"{found.q} numbers and allows for the correlation. A stronger guard tends to keep fewer.",
)
