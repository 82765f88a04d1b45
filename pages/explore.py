import geopandas as gpd
import streamlit as st

import spatialel as sel
from spatialel.model.panel import Panel, panel_of
from spatialel.plot.charts.exploring import drawable_map, histogram
from spatialel.plot.maps.layers import MAX_CLASSES, SCHEMES
from spatialel.plot.methods.diagnose import correlogram_chart, moran_scatter, period_chart
from spatialel.ui.controls.neighbors import chosen_neighbors
from spatialel.ui.controls.regions import region_controls, region_map
from spatialel.ui.display import show_chart, show_notes
from spatialel.ui.navigation import start_page
from spatialel.ui.running import analyse, compute
from spatialel.ui.session import current_data
from spatialel.ui.text import plain
from spatialel.ui.widgets import (
    data_columns,
    default_model,
    formula_picker,
    kept,
    lasting,
    max_corr_picker,
)

AUTOMATIC_UP_TO = 100_000
MAX_PERIODS = 2000


def one_period(data: gpd.GeoDataFrame, panel: Panel, period: int) -> gpd.GeoDataFrame:
    return data[panel.periods == period]


start_page(
    "Explore", "Map a column, choose the part of the map to analyse, and look for correlation."
)
data, columns = current_data(), data_columns()
if not columns:
    st.info("These data have shapes but no columns. Join a table to them on the Data page.")
    st.stop()

first, second, third, fourth = st.columns([2, 2, 1, 2])
column = first.selectbox(
    "Column to map",
    columns,
    index=columns.index(default_model()[0] or columns[0]),
    **kept("mapped column"),
)
scheme = second.selectbox(
    "Classes", list(SCHEMES), format_func=SCHEMES.__getitem__, **lasting("scheme")
)
classes = third.number_input("How many", 2, MAX_CLASSES, 6, **lasting("classes"))
noticed = compute(panel_of, data)
time = fourth.selectbox(
    "Periods are in",
    columns,
    index=None,
    placeholder="No periods" if noticed is None else noticed.time,
    help="With periods, the map shows one at a time, and places are compared within each.",
    **kept("time"),
)
panel, shown = noticed if time is None else compute(panel_of, data, time), data
if panel is not None and len(panel.labels) > MAX_PERIODS:
    st.info(plain(f"{panel.time} has over {MAX_PERIODS:,} periods, so all rows are mapped."))
elif panel is not None and len(panel.labels) > 1:
    named = panel.label
    period = st.select_slider(
        "Period to map",
        range(len(panel.labels)),
        value=len(panel.labels) - 1,
        format_func=lambda code: plain(named(code)),
        **kept(f"period of {panel.time} among {len(panel.labels)}"),
    )
    shown = compute(one_period, data, panel, period)

left, right = st.columns([3, 2], gap="medium")
with left:
    region_map(compute(drawable_map, shown, column, scheme, classes), height=480)
with right:
    show_chart(compute(histogram, shown, column))
    region_controls()

st.subheader("Do nearby places resemble each other?", anchor=False)
formula = formula_picker("look at the outcome itself")
with st.expander("Advanced options"):
    max_corr = max_corr_picker()
if len(data) <= AUTOMATIC_UP_TO or st.toggle("Measure it (this many rows take a while)"):
    diagnosis = analyse(
        sel.diagnose, formula, data, neighbors=chosen_neighbors(), time=time, max_corr=max_corr
    )
    st.markdown(f"**{plain(diagnosis.summary())}**")
    show_notes(diagnosis.note_records())
    for place, chart in zip(st.columns(2), (moran_scatter, correlogram_chart), strict=True):
        with place:
            show_chart(compute(chart, diagnosis))
    if diagnosis.by_period:
        show_chart(compute(period_chart, diagnosis))
