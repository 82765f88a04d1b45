"""Showing results. Text that came from a file or a visitor goes through `plain` first."""

import re
from collections.abc import Iterable

import folium
import pandas as pd
import streamlit as st
from streamlit_folium import st_folium

from spatialel.methods.results import Result, number
from spatialel.viz.figures import Chart, charts, map_result


def plain(text: str) -> str:
    """Escape text so that Streamlit's Markdown shows it as it is."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


def show_notes(notes: Iterable[str]) -> None:
    """Warnings in a box, and other notes in small type."""
    for note in notes:
        (st.warning if note.startswith("Warning") else st.caption)(plain(note))


def show_table(table: pd.DataFrame) -> None:
    st.dataframe(table.style.format(number, subset=table.select_dtypes("float").columns))


def show_chart(chart: Chart) -> None:
    st.altair_chart(chart)


def show_map(leaflet: folium.Map, key: str, height: int = 440) -> None:
    st_folium(leaflet, key=key, height=height, width=None, returned_objects=[])


def show_result(result: Result, level: float) -> None:
    """The finding and its caveats, then the table and charts beside the map."""
    st.markdown(f"**{plain(result.summary(level))}**")
    show_notes(result.notes_at(level))
    left, right = st.columns(2)
    with left:
        show_table(result.table(level))
        for chart in charts(result, level).values():
            show_chart(chart)
    with right:
        if (leaflet := map_result(result, level)) is not None:
            show_map(leaflet, key=f"{result.method} map")
