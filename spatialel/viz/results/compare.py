"""The map and chart of a comparison."""

import folium

from spatialel.methods.compare import Comparison
from spatialel.viz.figures import Chart
from spatialel.viz.intervals import interval_chart
from spatialel.viz.maps import Values, draw_map


def result_map(result: Comparison, level: float) -> folium.Map:
    sample = result.fit.sample
    layers = [
        Values(sample.outcome_name, sample.outcome),
        Values("Residual", result.fit.residuals, diverging=True),
    ]
    return draw_map(sample.data, layers)


def result_charts(result: Comparison, level: float) -> dict[str, Chart]:
    return {"Intervals": interval_chart(result, level)}
