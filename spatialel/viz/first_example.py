"""The analysis that the app opens with."""

from dataclasses import dataclass

import folium
import pandas as pd

from spatialel.io.examples import example
from spatialel.methods.compare import compare
from spatialel.viz.figures import Chart
from spatialel.viz.intervals import interval_chart
from spatialel.viz.maps import Values, draw_map


@dataclass(frozen=True, eq=False)
class FirstExample:
    sentence: str
    leaflet: folium.Map
    chart: Chart
    table: pd.DataFrame
    notes: list[str]


def first_example() -> FirstExample:
    """Turnout on income: clearly related if counties were independent, and not otherwise."""
    data = example("elect80")
    result = compare("pc_turnout ~ pc_income", data)
    table = result.table()
    slope = table.loc["pc_income"].set_index("method")
    widths = slope["upper"] - slope["lower"]
    sentence = (
        "The classical interval says yes, but neighbouring counties vote alike: allowing for that, "
        f"the interval is {widths['scpc'] / widths['classical']:.1f} times as wide and includes "
        "zero, so these data cannot tell."
    )
    layers = [
        Values("Votes per 100 adults", 100 * data["pc_turnout"]),
        Values("Income per head", data["pc_income"]),
        Values("Residual", result.fit.residuals, diverging=True),
    ]
    chart = interval_chart(result, 0.95, ["pc_income"], row_height=52)
    chart.vconcat[0].title.text = "Slope of turnout on income, 1980"
    leaflet = draw_map(data, layers, labels="County " + data["fips"].astype(str))
    return FirstExample(sentence, leaflet, chart, table, result.notes)
