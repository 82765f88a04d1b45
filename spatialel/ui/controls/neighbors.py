"""The visitor's choice of neighbours."""

from typing import Any

import streamlit as st

from spatialel.core.defaults import NEAREST
from spatialel.core.uploads import Upload
from spatialel.space.locations import Locations
from spatialel.space.neighbors.graphs import default_kind
from spatialel.space.neighbors.network import GWT_VALUES, Neighbors
from spatialel.ui.session import current_data, dataset
from spatialel.ui.text import plain
from spatialel.ui.widgets import data_columns, data_key, kept

KINDS = {
    "queen": "Queen: a shared border or corner",
    "rook": "Rook: a shared border",
    "knn": "Nearest neighbours",
    "distance": "Within a distance",
    "delaunay": "Delaunay triangulation",
    "file": "From a GAL or GWT file",
}
REMEDIES = {"keep": "Keep", "link": "Link to the nearest", "drop": "Drop"}


def chosen_neighbors() -> Neighbors | str | None:
    """What the Neighbours page last settled on for the current data, as an argument."""
    token, rule = st.session_state.get("chosen neighbours", (None, None))
    return rule.simplest() if token == dataset().token else None


def choose_neighbors(rule: Neighbors) -> None:
    """Have the other pages use `rule`."""
    st.session_state["chosen neighbours"] = (dataset().token, rule)


def neighbors_picker() -> Neighbors:
    """The controls of the Neighbours page. Stops the page while it waits for a file."""
    data = current_data()
    unit = plain(Locations(data.total_bounds[None, :2], data.crs).given_unit)
    first, second, third, fourth = st.columns([3, 2, 2, 2])
    usual = list(KINDS).index(default_kind(data))
    kind = first.selectbox("Neighbours", KINDS, usual, KINDS.__getitem__, **kept("neighbors kind"))
    settings: dict[str, Any] = {"kind": kind}
    if kind == "knn":
        settings["k"] = second.number_input("How many", 1, 500, NEAREST, **kept("neighbors k"))
    elif kind == "distance":
        settings["distance"] = (
            second.number_input(
                f"Distance ({unit})",
                0.0,
                value=None,
                format="%g",
                placeholder="Automatic",
                **kept("neighbors band"),
            )
            or None
        )
    elif kind in ("queen", "rook"):
        settings["snap"] = second.number_input(
            f"Snapping distance ({unit})",
            0.0,
            format="%g",
            help="Polygons this close count as touching. Raise it if slivers leave false islands.",
            **kept("neighbors snap"),
        )
    for column, name, label, about in [
        (third, "islands", "Islands", "Rows that have no neighbour."),
        (fourth, "groups", "Disconnected groups", "Sets of rows cut off from the largest set."),
    ]:
        settings[name] = column.selectbox(
            label, REMEDIES, 0, REMEDIES.__getitem__, help=about, **kept(f"neighbors {name}")
        )
    if kind == "file":
        settings |= _file_settings(second)
    return Neighbors(**settings)


def _file_settings(column: Any) -> dict[str, Any]:
    held = data_key("weights file")
    key = column.selectbox(
        "Id column", data_columns(), None, placeholder="Automatic", **kept("neighbors key")
    )
    # The uploader forgets its file when the visitor leaves the page.
    if chosen := st.file_uploader("Weights file", ["gal", "gwt"], key=data_key("weights upload")):
        st.session_state[held] = Upload.of(chosen.name, chosen.getvalue())
    if held not in st.session_state:
        st.stop()
    file, values = st.session_state[held], None
    if file.name.lower().endswith(".gwt"):
        values = st.selectbox(
            "The file's values are",
            GWT_VALUES,
            None,
            placeholder="Automatic",
            **kept("neighbors values"),
        )
    return {"kind": file, "key": key, "values": values}
