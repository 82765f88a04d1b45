"""The residuals in levels and after differencing, and both intervals for each term."""

import folium
import pandas as pd

from spatialel.methods.information import information_shares
from spatialel.methods.regress.result import RegressResult
from spatialel.plot.charts import Chart
from spatialel.plot.charts.intervals import interval_chart, interval_panels
from spatialel.plot.event_studies import event_study_charts
from spatialel.plot.maps.drawing import draw_map
from spatialel.plot.maps.layers import Values
from spatialel.plot.palette import BLUE, GREY


def result_map(result: RegressResult, level: float) -> folium.Map:
    fit = result.fit
    layers = [
        Values(fit.sample.outcome_name, fit.sample.outcome),
        Values("Residual in levels", fit.plain_residuals, diverging=True),
    ]
    if result.differenced:
        layers.append(Values("Local residual", result.reported.fit.residuals, diverging=True))
    shares = 100 * information_shares(result.reported.fit, result.term)
    layers.append(Values(f"Information on {result.term}, %", shares))
    return draw_map(fit.sample.data, layers)


def result_charts(result: RegressResult, level: float) -> dict[str, Chart]:
    studies = event_study_charts(result, level)
    if not result.differenced:
        return studies | {"Intervals": interval_chart(result, level)}
    local = result.frame(level).assign(label="Nearby places", colour=BLUE)
    levels = result.levels.frame(level).loc[local.index].assign(label="In levels", colour=GREY)
    both = pd.concat([local, levels]).reset_index()
    charts = studies | {"Intervals": interval_panels(both, level, None, 22)}
    labels = {"smooth": "Smooth part", "rough": "Rough part"}
    parts = [
        table.loc[list(labels)].assign(term=term, label=list(labels.values()), colour=BLUE)
        for term, table in result.tested_by_scale(level).items()
    ]
    if parts:
        charts["By scale"] = interval_panels(pd.concat(parts, ignore_index=True), level, None, 22)
    return charts
