import streamlit as st

import spatialel as sel
from spatialel.core.phrases import percent
from spatialel.plot.figures import charts
from spatialel.plot.methods.spatial_model import FAINT, central_row, spread_map
from spatialel.ui.controls.neighbors import chosen_neighbors
from spatialel.ui.display import (
    clicked_row,
    show_chart,
    show_clickable_map,
    show_finding,
    show_table,
)
from spatialel.ui.navigation import link_to, start_page
from spatialel.ui.running import analyse, compute
from spatialel.ui.session import current_data
from spatialel.ui.text import plain
from spatialel.ui.widgets import data_columns, data_key, formula_picker, kept, level_picker

KINDS = {"lag": "Lag", "error": "Error", "durbin": "Durbin", "slx": "SLX"}
PASSED_ON = ["Outcomes spill over", "Shocks do", "Outcomes and regressors do", "Regressors do"]
ERRORS = {"robust": "Robust", "ml": "Maximum likelihood"}

start_page("Spillovers", "Linear models in which what happens at one place affects its neighbours.")
formula, data = formula_picker("model the outcome alone"), current_data()
kind = st.radio(
    "Model",
    KINDS,
    format_func=KINDS.__getitem__,
    captions=PASSED_ON,
    horizontal=True,
    label_visibility="collapsed",
    **kept("spillover kind"),
)
with st.expander("Advanced options"):
    first, second, third = st.columns(3, gap="large")
    errors = first.selectbox(
        "Intervals",
        ERRORS,
        format_func=ERRORS.__getitem__,
        help="Robust intervals allow for skewed errors whose variance differs between places.",
        **kept("spillover errors"),
    )
    weights = second.selectbox(
        "Weight by", data_columns(numeric=True), None, placeholder="No weights", **kept("weights")
    )
    with third:
        level = level_picker()
    link_to("neighbours", "Choose the neighbours")

options = {"kind": kind, "neighbors": chosen_neighbors(), "weights": weights, "errors": errors}
result = analyse(sel.spatial_model, formula, data, **options)
show_finding(result, level)

left, right = st.columns([6, 5])
with left:
    st.markdown(plain(result.joint_tests()[0]))
    show_chart(next(iter(compute(charts, result, level).values())))
with right:
    # A click is a position among the rows used, so it lasts only while those stay the same.
    key = data_key(f"spillover map {hash(result.design.sample.rows.tobytes())} {id(data)}")
    row = clicked_row(key)
    show_clickable_map(
        compute(spread_map, result, central_row(result) if row is None else row, clickable=True),
        key,
    )
    st.caption(
        "Click a place to see how a change there spreads. Effects below "
        f"{percent(FAINT)} of the largest are drawn as 0."
    )

st.markdown("**Coefficients**")
show_table(result.frame(level))
left, right = st.columns([3, 2])
with left:
    st.markdown("**Impacts**")
    show_table(result.impacts(level))
    st.caption(
        "Direct: of a rise of 1 at a place, on that place. Indirect: of a rise of 1 everywhere "
        "else. Both are averages over the places."
    )
with right:
    st.markdown("**LM tests**")
    show_table(result.tests())
    st.caption("On the least-squares residuals. They assume errors of one variance.")
