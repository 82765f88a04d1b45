"""The map of a comparison."""

import folium

from spatialel.methods.compare.result import Comparison
from spatialel.plot.maps.drawing import draw_map
from spatialel.plot.maps.layers import Values


def result_map(result: Comparison, level: float) -> folium.Map:
    sample = result.fit.sample
    layers = [
        Values(sample.outcome_name, sample.outcome),
        Values("Residual", result.fit.residuals, diverging=True),
    ]
    return draw_map(sample.data, layers)
