"""The map and chart of a comparison."""

import folium

from spatialel.methods.compare.result import Comparison
from spatialel.plot.charts.intervals import interval_chart
from spatialel.plot.figures import Chart
from spatialel.plot.maps.drawing import draw_map
from spatialel.plot.maps.layers import Values


def result_map(result: Comparison, level: float) -> folium.Map:
    sample = result.fit.sample
    layers = [
        Values(sample.outcome_name, sample.outcome),
        Values("Residual", result.fit.residuals, diverging=True),
    ]
    return draw_map(sample.data, layers)


def result_charts(result: Comparison, level: float) -> dict[str, Chart]:
    return {"Intervals": interval_chart(result, level)}
