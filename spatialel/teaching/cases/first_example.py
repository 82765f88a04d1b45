"""The analysis that the app opens with."""

from dataclasses import dataclass

import folium
import pandas as pd

from spatialel.core.defaults import LEVEL
from spatialel.core.notes import Notes
from spatialel.io.examples import example
from spatialel.methods.compare.api import compare
from spatialel.plot.charts import Chart
from spatialel.plot.charts.intervals import interval_chart
from spatialel.plot.maps.drawing import draw_map
from spatialel.plot.maps.layers import Values


@dataclass(frozen=True, eq=False)
class FirstExample:
    sentence: str
    chart: Chart
    table: pd.DataFrame
    notes: Notes


def first_map() -> folium.Map:
    """Needs no compiled code, so it can be looked at while that is made."""
    data = example("elect80")
    layers = [
        Values("Votes per 100 adults", 100 * data["pc_turnout"]),
        Values("Income per head", data["pc_income"]),
    ]
    return draw_map(data, layers, labels="County " + data["fips"].astype(str))


def first_example() -> FirstExample:
    """Turnout on income: clearly related if counties were independent, and not otherwise."""
    result = compare("pc_turnout ~ pc_income", example("elect80"))
    table = result.frame(LEVEL)
    slope = table.loc["pc_income"].set_index("method")
    widths = slope["upper"] - slope["lower"]
    sentence = (
        "The classical interval says yes, but neighbouring counties vote alike: allowing for that, "
        f"the interval is {widths['scpc'] / widths['classical']:.1f} times as wide and includes "
        "zero, so these data cannot tell."
    )
    chart = interval_chart(result, LEVEL, ["pc_income"], row_height=58)
    chart.vconcat[0].title.text = "Slope of turnout on income, 1980"
    return FirstExample(sentence, chart, table, result.note_records())
