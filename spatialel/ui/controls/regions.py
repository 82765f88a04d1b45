"""Choosing the sampling region: on the map, from a boundary file or by the values of a column."""

from collections.abc import Callable
from typing import Any

import streamlit as st

import spatialel as sel
from spatialel.core.errors import InputError
from spatialel.core.provenance import provenance
from spatialel.core.uploads import Upload
from spatialel.io.column_roles import grouping_columns
from spatialel.plot.maps.page import OfflineMap
from spatialel.ui.display import show_map
from spatialel.ui.running import compute
from spatialel.ui.session import clear_region, current_data, dataset, set_region
from spatialel.ui.text import plain
from spatialel.ui.widgets import data_key, kept, lasting

MAX_VALUES = 1000


def region_map(leaflet: OfflineMap, height: int) -> None:
    """Show a drawable map, and restrict the data to any polygon newly drawn on it."""
    drawn = show_map(leaflet, "region map", height)
    if drawn is not None and drawn != st.session_state.get("last polygon"):
        st.session_state["last polygon"] = drawn
        _attempt(lambda: _use_polygon(leaflet.drawn_polygon(drawn)))
        st.rerun()


def region_controls() -> None:
    """What the region is now, and the ways to change it."""
    if (region := provenance(current_data()).region) is None:
        st.markdown("**Sampling region:** the whole map")
    else:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**Sampling region:** {plain(region.description)}", width="stretch")
            st.button("Use all rows", on_click=_clear)
    if problem := st.session_state.pop("region problem", None):
        st.error(plain(problem))
    on_map, by_values, from_file = st.tabs(["Draw it", "By a column", "Boundary file"])
    on_map.caption(
        "Press *Draw a region* on the map, click its corners, then press *Finish*. "
        "Every analysis then uses only the rows inside."
    )
    with by_values:
        _values_picker()
    with from_file:
        key = _fresh_key("boundary")
        st.file_uploader(
            "Polygons in any CRS: a shapefile (zipped or loose), GeoPackage or GeoJSON",
            accept_multiple_files=True,
            key=key,
            on_change=_attempt,
            args=[lambda: _use_boundary(st.session_state[key])],
        )


def _values_picker() -> None:
    data = dataset().data
    left, right = st.columns([2, 3])
    column = left.selectbox(
        "Keep rows where",
        compute(grouping_columns, data, MAX_VALUES),
        **kept("region column"),
        on_change=_empty_controls,
        args=["values"],
    )
    if column is not None:
        key = _fresh_key("values")
        right.multiselect(
            "is one of",
            data[column].dropna().drop_duplicates().sort_values().tolist(),
            **lasting(key),
            on_change=_attempt,
            args=[lambda: _use_values(column, st.session_state[key])],
        )


def _use_polygon(polygon: Any) -> None:
    set_region(region=polygon)
    _empty_controls("values", "boundary")


def _use_values(column: str, values: list[Any]) -> None:
    if values:
        set_region(column=column, values=values)
        _empty_controls("boundary")
    else:
        clear_region()


def _use_boundary(files: list[Any]) -> None:
    if files:
        set_region(region=sel.read([Upload.of(file.name, file.getvalue()) for file in files]))
        _empty_controls("values")
    else:
        clear_region()


def _attempt(change: Callable[[], None]) -> None:
    """Callbacks run before the page, so a refusal is kept for `region_controls` to show."""
    try:
        change()
    except InputError as error:
        st.session_state["region problem"] = str(error)


def _fresh_key(name: str) -> str:
    """A widget key that starts afresh once its control no longer describes the region."""
    return data_key(f"region {name} {st.session_state.get(f'emptied {name}', 0)}")


def _empty_controls(*names: str) -> None:
    for name in names:
        st.session_state[f"emptied {name}"] = st.session_state.get(f"emptied {name}", 0) + 1


def _clear() -> None:
    clear_region()
    _empty_controls("values", "boundary")
