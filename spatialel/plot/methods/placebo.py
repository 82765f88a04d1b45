"""The term beside its placebos on the map, and how often each method found an effect."""

import altair as alt
import folium
import pandas as pd

from spatialel.core.phrases import percent
from spatialel.plot.charts import Chart
from spatialel.plot.maps.drawing import draw_map
from spatialel.plot.maps.layers import Values
from spatialel.plot.methods.coverage import VERDICTS
from spatialel.plot.palette import INK
from spatialel.simulation.placebo.result import PlaceboResult


def result_map(result: PlaceboResult, level: float) -> folium.Map:
    own, *placebos = result.mapped(level).drop(columns="geometry").to_numpy().T
    layers = [Values(f"Placebo {k}", values) for k, values in enumerate(placebos, start=1)]
    return draw_map(result.fit.sample.data, [*layers, Values(result.settings["term"], own)])


def result_charts(result: PlaceboResult, level: float) -> dict[str, Chart]:
    table = result.frame(level)[["method", "found", "lower", "upper", "verdict"]]
    colours = alt.Scale(domain=list(VERDICTS), range=list(VERDICTS.values()))
    base = alt.Chart(table.replace({"method": result.labels})).encode(
        y=alt.Y("method:N", sort=None, title=None, axis=alt.Axis(labelOverlap=False)),
        color=alt.Color("verdict:N", scale=colours, legend=alt.Legend(orient="top", title=None)),
    )
    share = alt.X(
        "lower:Q",
        title=f"Placebos found to have an effect; the line is at {percent(1 - level)}",
        axis=alt.Axis(format="%", tickCount=6),
    )
    stated = alt.Chart(pd.DataFrame({"at": [1 - level]})).mark_rule(strokeDash=[4, 3], color=INK)
    chart = alt.layer(
        base.mark_rule(strokeWidth=3).encode(x=share, x2="upper:Q"),
        base.mark_circle(size=70, opacity=1).encode(x="found:Q"),
        stated.encode(x="at:Q"),
    )
    return {"Effects found": chart.properties(height=alt.Step(22))}
