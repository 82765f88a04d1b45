"""Block EL's blocks, drawn over the data."""

import folium

from spatialel.methods.block_el.result import BlockELResult
from spatialel.viz.figures import Chart
from spatialel.viz.intervals import interval_chart
from spatialel.viz.maps import Blocks, Values, draw_map


def result_map(result: BlockELResult, level: float) -> folium.Map:
    sample = result.fit.sample
    layers = [
        Values(sample.outcome_name, sample.outcome),
        Values("Residual", result.fit.residuals, diverging=True),
    ]
    tiling = result.layout.outlines().iloc[result.layout.tiling()]
    return draw_map(sample.data.geometry, layers, [Blocks("Blocks (one tiling)", tiling)])


def result_charts(result: BlockELResult, level: float) -> dict[str, Chart]:
    return {"Intervals": interval_chart(result, level)}
