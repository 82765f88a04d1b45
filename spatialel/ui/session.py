"""What one visitor has loaded and computed. Nothing here is shared between visitors."""

from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import geopandas as gpd
import streamlit as st

from spatialel.io.examples import example
from spatialel.results.base import Result
from spatialel.space.regions import restrict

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
        st.session_state["dataset"] = Dataset(FIRST_EXAMPLE, example(FIRST_EXAMPLE))
    return st.session_state["dataset"]


def set_dataset(name: str, data: gpd.GeoDataFrame) -> None:
    """Replace the data, and forget the region and the results that came with the old ones."""
    st.session_state["dataset"] = Dataset(name, data)
    clear_region()


def set_region(**arguments: Any) -> None:
    """Restrict every analysis, with the arguments of `restrict`. An InputError changes nothing."""
    st.session_state["rows in region"] = restrict(dataset().data, **arguments)
    latest_results().clear()


def clear_region() -> None:
    """Go back to all the rows."""
    st.session_state.pop("rows in region", None)
    latest_results().clear()


def current_data() -> gpd.GeoDataFrame:
    """The rows to analyse: the data, within the sampling region if one is set.

    It is the same object on every rerun, which is how `compute` recognises it.
    """
    return st.session_state.get("rows in region", dataset().data)


def latest_results() -> dict[str, Result]:
    """The last result of each method on the current data, oldest first."""
    return st.session_state.setdefault("latest results", {})
