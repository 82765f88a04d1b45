"""The switches that several methods' notes name, and the note on maps that decide nothing."""

import streamlit as st

from spatialel.results.base import Result
from spatialel.ui.running import compute
from spatialel.ui.text import plain
from spatialel.ui.widgets import kept


def long_tails_switch(page: str, about: str) -> bool:
    """The argument `long_tails`."""
    return st.toggle("Allow for long tails", help=about, **kept(f"{page} long tails"))


def principal_axes_switch(page: str, disabled: bool = False) -> bool:
    """The argument `principal_axes`."""
    chosen = st.toggle(
        "Use the map's own axes",
        help="Work along the directions in which the locations are most and least spread out, and "
        "not east and north, so that turning the map changes nothing.",
        disabled=disabled,
        **kept(f"{page} principal axes"),
    )
    return chosen and not disabled


def show_undecided(result: Result, level: float) -> None:
    """Why nearly everything is "cannot tell", in a box: among the notes it would be folded away."""
    for note in compute(type(result).note_records, result, level):
        if note.code == "undecided":
            st.info(plain(note.text("app")))
