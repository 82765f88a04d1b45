"""Tables, charts and maps on a page."""

from typing import Any

import altair as alt
import folium
import pandas as pd
import streamlit as st
from streamlit_folium import st_folium

from spatialel.exports.layout import Cells
from spatialel.plot.charts import Chart
from spatialel.ui.showing.readable import frame_cells, table_html
from spatialel.ui.text import plain

# A longer table is given a grid that draws only what is in view, and can be sorted and searched.
MAX_WRITTEN_ROWS = 120
MAP_HEIGHT = 440


def show_table(table: pd.DataFrame | list[Cells], marked: str | None = None) -> None:
    """A table with four significant digits. Its cells are never read as Markdown."""
    columns = frame_cells(table) if isinstance(table, pd.DataFrame) else table
    if len(columns[0].cells) <= MAX_WRITTEN_ROWS:
        st.html(table_html(columns, marked))
    elif isinstance(table, pd.DataFrame) and "p_value" not in table:
        st.dataframe(table, row_height=28, placeholder="–")
    else:
        grid = pd.DataFrame({column.heading: column.cells for column in columns})
        st.dataframe(grid, hide_index=True, row_height=28, height=300)


def show_chart(chart: Chart) -> None:
    """A stack of panels is drawn one by one: only a single panel can take the width on offer."""
    if not isinstance(chart, alt.VConcatChart):
        st.altair_chart(chart)
        return
    with st.container(gap=None):
        for panel in chart.vconcat:
            panel = panel.copy(deep=False)
            panel.width, panel.config = alt.Undefined, chart.config
            if panel.data is alt.Undefined:
                panel.data = chart.data  # Altair moves rows that all panels share to the stack
            panel.autosize = alt.AutoSizeParams(type="fit-x", contains="padding")
            st.altair_chart(panel, width="stretch")
        if chart.title is not alt.Undefined:
            st.caption(plain(getattr(chart.title, "text", chart.title)), text_alignment="right")


def show_map(leaflet: folium.Map, key: str, height: int = MAP_HEIGHT) -> dict[str, Any] | None:
    """Show a map. Returns the polygon that the visitor drew on it, if it lets them draw."""
    wanted = ["last_active_drawing"] if getattr(leaflet, "drawable", False) else []
    state = st_folium(leaflet, key=key, height=height, width=None, returned_objects=wanted)
    return (state or {}).get("last_active_drawing")


def show_clickable_map(leaflet: folium.Map, key: str, height: int = MAP_HEIGHT) -> int | None:
    """Show a map that was drawn with `clickable=True`, and return `clicked_row(key)`."""

    def remember() -> None:
        # A redrawn map starts with no click, which must not undo the one that led to it.
        if "row" in (message := st.session_state[key].get("last_active_drawing") or {}):
            st.session_state[f"{key} row"] = int(message["row"])

    wanted = ["last_active_drawing"]
    st_folium(
        leaflet, key=key, height=height, width=None, returned_objects=wanted, on_change=remember
    )
    return clicked_row(key)


def clicked_row(key: str) -> int | None:
    """The position of the row last clicked on the map `key`, known before the map is shown."""
    return st.session_state.get(f"{key} row")
