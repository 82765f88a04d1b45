"""The map and the charts of a comparison."""

import folium

from spatialel.methods.compare.result import Comparison
from spatialel.plot.charts import Chart
from spatialel.plot.charts.intervals import interval_chart
from spatialel.plot.event_studies import event_study_charts
from spatialel.plot.maps.drawing import draw_map
from spatialel.plot.maps.layers import Values


def result_map(result: Comparison, level: float) -> folium.Map:
    sample = result.fit.sample
    layers = [
        Values(sample.outcome_name, sample.outcome),
        Values("Residual", result.fit.plain_residuals, diverging=True),
    ]
    return draw_map(sample.data, layers)


def result_charts(result: Comparison, level: float) -> dict[str, Chart]:
    """Any event studies, with the intervals to report, and then every method's intervals."""
    whose = f"Event study: {result.labels[result.preferred]} intervals"
    studies = event_study_charts(result.results[result.preferred], level)
    for chart in studies.values():
        chart.title.text = whose
    return studies | {"Intervals": interval_chart(result, level)}
