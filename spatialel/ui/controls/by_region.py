"""Where the page Intervals by region takes its regions from."""

from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import spatialel as sel
from spatialel.core.uploads import Upload
from spatialel.methods.by_region.choices import region_columns
from spatialel.methods.by_region.grouping import HEXAGONS, MAX_CELLS
from spatialel.ui.running import compute
from spatialel.ui.session import current_data
from spatialel.ui.text import plain
from spatialel.ui.widgets import data_key, kept

GRID, FILE = "⬡ A grid of hexagons", "▱ A boundary file"


def region_source(place: DeltaGenerator) -> dict[str, Any]:
    """The arguments of `by_region` that say what the regions are. Only the list goes in `place`."""
    columns = compute(region_columns, current_data())
    choices = [*columns.regions, GRID, FILE, *columns.others]
    choice = place.selectbox("Regions", choices, **kept("regions"))
    if choice == GRID:
        cells = st.number_input(
            "About how many hexagons",
            2,
            MAX_CELLS,
            None,
            placeholder="One for 60 rows, up to 20",
            width=260,
            **kept("hexagons"),
        )
        return {"by": HEXAGONS, "cells": cells}
    return _boundary_file() if choice == FILE else {"by": choice}


def _boundary_file() -> dict[str, Any]:
    key, stored = data_key("region file"), data_key("region uploads")

    def remember() -> None:
        # An uploader is emptied by a visit to another page.
        files = st.session_state[key]
        st.session_state[stored] = [Upload.of(file.name, file.getvalue()) for file in files]

    left, right = st.columns([3, 1], vertical_alignment="center")
    left.file_uploader(
        "Polygons in any CRS: a shapefile (zipped or loose), GeoPackage or GeoJSON",
        accept_multiple_files=True,
        key=key,
        on_change=remember,
    )
    if not (uploads := st.session_state.get(stored)):
        st.info("Upload a file with a polygon for each region, such as districts or counties.")
        st.stop()
    boundaries = compute(sel.read, uploads)
    label = right.selectbox(
        "Named by",
        [name for name, kind in boundaries.dtypes.items() if kind != "geometry"],
        index=None,
        placeholder="Automatic",
        help="Polygons that share a name make one region.",
        **kept(f"region label {uploads[0].name}"),
    )
    right.caption(plain(f"{len(boundaries):,} shapes from {uploads[0].name}"))
    return {"by": uploads, "label": label}
