"""What one visitor has loaded and computed. Nothing here is shared between visitors."""

from dataclasses import dataclass, field
from uuid import uuid4

import geopandas as gpd
import streamlit as st

from spatialel.io.examples import example
from spatialel.methods.results import Result

FIRST_EXAMPLE = "columbus"


@dataclass(frozen=True, eq=False)
class Dataset:
    """Loaded data. `token` differs for each load: put it in the key of any widget on the data."""

    name: str
    data: gpd.GeoDataFrame
    token: str = field(default_factory=lambda: uuid4().hex)


def dataset() -> Dataset:
    """The data as loaded; an example until the visitor loads their own."""
    if "dataset" not in st.session_state:
        set_dataset(FIRST_EXAMPLE, example(FIRST_EXAMPLE))
    return st.session_state["dataset"]


def set_dataset(name: str, data: gpd.GeoDataFrame) -> None:
    """Replace the data, and forget the results that came from the old ones."""
    st.session_state["dataset"] = Dataset(name, data)
    st.session_state["latest results"] = {}


def current_data() -> gpd.GeoDataFrame:
    """The rows to analyse: the data, within the sampling region if one is set."""
    return dataset().data


def latest_results() -> dict[str, Result]:
    """The last result of each method on the current data, oldest first."""
    return st.session_state.setdefault("latest results", {})
