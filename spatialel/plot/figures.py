"""The map and the charts that go with any result.

Each method has a module in `viz/results/`, named as the result's `method`, with the functions
`result_map(result, level)` and `result_charts(result, level)`.
"""

from importlib import import_module
from types import ModuleType

import altair as alt
import folium

from spatialel.core.errors import InputError, check_fraction
from spatialel.results.base import Result

Chart = alt.Chart | alt.LayerChart | alt.FacetChart | alt.HConcatChart | alt.VConcatChart


def map_result(result: Result, level: float = 0.95) -> folium.Map | None:
    """The map of a result, or None if it has no locations. It displays in a notebook."""
    return _drawer(result).result_map(result, check_fraction("level", level))


def charts(result: Result, level: float = 0.95) -> dict[str, Chart]:
    """The Altair charts of a result, by title. They display in a notebook."""
    return _drawer(result).result_charts(result, check_fraction("level", level))


def _drawer(result: Result) -> ModuleType:
    if not isinstance(result, Result):
        raise InputError(f"Expected the result of an analysis, not {type(result).__name__}.")
    return import_module(f"spatialel.plot.methods.{result.method}")
