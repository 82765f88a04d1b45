"""SCPC's principal components on the map."""

import folium

from spatialel.methods.scpc.result import SCPCResult
from spatialel.viz.figures import Chart
from spatialel.viz.intervals import interval_chart
from spatialel.viz.maps import Values, draw_map

MAX_MAPPED_COMPONENTS = 12


def result_map(result: SCPCResult, level: float) -> folium.Map:
    vectors = result.fit.on_rows(result.components.vectors[:, :MAX_MAPPED_COMPONENTS])
    layers = [Values(f"Component {j}", v, diverging=True) for j, v in enumerate(vectors.T, start=1)]
    layers.append(Values("Residual", result.fit.residuals, diverging=True))
    return draw_map(result.fit.sample.data.geometry, layers)


def result_charts(result: SCPCResult, level: float) -> dict[str, Chart]:
    return {"Intervals": interval_chart(result, level)}
