"""Showing results. Text that came from a file or a visitor goes through `plain` first."""

from collections.abc import Iterable
from typing import Any, Literal

import folium
import pandas as pd
import streamlit as st
from streamlit_folium import st_folium

from spatialel.core.notes import Note, Notes
from spatialel.core.phrases import number
from spatialel.plot.charts import Chart
from spatialel.plot.figures import charts, map_result
from spatialel.results.base import Result
from spatialel.ui.running import compute
from spatialel.ui.text import plain

# Notes beyond this many characters are folded away, so that the result stays on the first screen.
MAX_OPEN_NOTES = 330
MAX_ROWS_ABOVE_CHART = 6
MAX_COLUMNS_BESIDE_MAP = 8
MAX_UNSCROLLED_ROWS = 25
MAX_STYLED_CELLS = 20_000


def show_notes(notes: Iterable[Note]) -> None:
    """Warnings in a box, the first other notes in small type, and the rest folded away."""
    others = []
    for note in notes:
        if note.is_warning:
            st.warning(plain(note.text("app")))
        else:
            others.append(note.text("app"))
    opened = 1
    while opened < len(others) and sum(map(len, others[: opened + 1])) <= MAX_OPEN_NOTES:
        opened += 1
    if others:
        box = st.container(gap=None)
        box.caption(plain(" ".join(others[:opened])))
        if rest := others[opened:]:
            folded = box.expander(f"More notes ({len(rest)})", type="compact")
            folded.caption("\n".join(f"- {plain(note)}" for note in rest))


def show_table(table: pd.DataFrame) -> None:
    """A table with four significant digits. Its cells are never read as Markdown."""
    repeated = not table.index.is_unique  # which a Styler cannot show
    if repeated:
        table = table.reset_index(allow_duplicates=True)
    floats = table.select_dtypes("float").columns
    shown = table.style.format(number, subset=floats) if table.size <= MAX_STYLED_CELLS else table
    height: Literal["content", "auto"] = "content" if len(table) <= MAX_UNSCROLLED_ROWS else "auto"
    st.dataframe(shown, height=height, hide_index=repeated or None, row_height=28, placeholder="–")


def show_chart(chart: Chart) -> None:
    st.altair_chart(chart)


def show_map(leaflet: folium.Map, key: str, height: int = 410) -> dict[str, Any] | None:
    """Show a map. Returns the polygon that the visitor drew on it, if it lets them draw."""
    wanted = ["last_active_drawing"] if getattr(leaflet, "drawable", False) else []
    state = st_folium(leaflet, key=key, height=height, width=None, returned_objects=wanted)
    return (state or {}).get("last_active_drawing")


def show_clickable_map(leaflet: folium.Map, key: str, height: int = 410) -> int | None:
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


def show_finding(result: Result, level: float) -> None:
    """The finding in a plain sentence, then its caveats."""
    summary, notes, _ = compute(_worded, result, level)
    st.markdown(f"**{plain(summary)}**")
    show_notes(notes)


def show_figures(result: Result, level: float) -> None:
    """The table and the first chart beside the map, and any other charts below them."""
    *_, table = compute(_worded, result, level)
    leaflet, titled = compute(_drawn, result, level)
    fits = len(table) <= MAX_ROWS_ABOVE_CHART and table.shape[1] <= MAX_COLUMNS_BESIDE_MAP
    short = fits or not titled
    left, right = st.columns([6, 5]) if leaflet is not None else (st.container(), st.container())
    with left:
        if short:
            show_table(table)
        for _, chart in titled[:1]:
            show_chart(chart)
    if leaflet is not None:
        with right:
            show_map(leaflet, key=f"{result.method} map")
    if not short:
        show_table(table)
    for first in range(1, len(titled), 2):
        for column, (title, chart) in zip(st.columns(2), titled[first : first + 2], strict=False):
            with column:
                st.markdown(f"**{plain(title)}**")
                show_chart(chart)


def show_result(result: Result, level: float) -> None:
    """The finding and its caveats, then the table and charts beside the map."""
    show_finding(result, level)
    show_figures(result, level)


def _worded(result: Result, level: float) -> tuple[str, Notes, pd.DataFrame]:
    return result.summary(level), result.note_records(level), result.frame(level)


def _drawn(result: Result, level: float) -> tuple[folium.Map | None, list[tuple[str, Chart]]]:
    return map_result(result, level), list(charts(result, level).items())
