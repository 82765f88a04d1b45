"""The visitor's choice of neighbours."""

import streamlit as st

from spatialel.io.neighbors import Neighbors
from spatialel.ui.session import dataset


def chosen_weights() -> Neighbors | str | None:
    """What the Neighbours page last settled on for the current data, as a `weights` argument."""
    token, rule = st.session_state.get("chosen neighbours", (None, None))
    return rule.simplest() if token == dataset().token else None
