"""The half-life's limits on the map, and the p-value of each half-life."""

import altair as alt
import folium
import numpy as np
import pandas as pd

from spatialel.core.phrases import number
from spatialel.methods.persistence.result import Persistence
from spatialel.plot.charts import Chart
from spatialel.plot.maps.drawing import Overlay, draw_map
from spatialel.plot.maps.layers import Values
from spatialel.plot.methods.scpc import circle
from spatialel.plot.palette import BLUE, INK


def result_map(result: Persistence, level: float) -> folium.Map:
    fit, sample = result.fit, result.fit.sample
    layer = Values(sample.outcome_name, sample.outcome)
    if result.of_errors:
        layer = Values("Residual", fit.plain_residuals, diverging=True)
    limits = zip(("at least", "at most"), result.half_life(level), strict=True)
    circles = [
        Overlay(
            f"Half-life {side} {number(radius, 3)} {fit.locations.unit}",
            circle(fit.locations, radius),
        )
        for side, radius in limits
        if 0 < radius < result.patterns.diameter
    ]
    return draw_map(sample.data, [layer], circles)


def result_charts(result: Persistence, level: float) -> dict[str, Chart]:
    curve = result.half_life_curve()
    curve = curve[np.isfinite(curve["half_life"])]
    unit = result.settings["distance_unit"]
    line = (
        alt.Chart(curve)
        .mark_line(color=BLUE)
        .encode(
            x=alt.X(
                "half_life:Q",
                title=f"Distance at which correlation halves ({unit})",
                scale=alt.Scale(type="log", nice=False),
                axis=alt.Axis(tickCount=5, grid=False),
            ),
            y=alt.Y("p_value:Q", title="p-value", scale=alt.Scale(domain=[0, 1])),
        )
    )
    cut = alt.Chart(pd.DataFrame({"at": [1 - level]})).mark_rule(strokeDash=[4, 3], color=INK)
    title = alt.Title("The data allow the half-lives above the dashed line", fontSize=13)
    return {"Half-lives": alt.layer(line, cut.encode(y="at:Q")).properties(height=230, title=title)}
