"""One of the usual intervals on its own, as `Comparison.results` holds them. It has no map."""

from spatialel.plot.charts.intervals import interval_chart
from spatialel.plot.figures import Chart
from spatialel.results.base import Result


def result_map(result: Result, level: float) -> None:
    return None


def result_charts(result: Result, level: float) -> dict[str, Chart]:
    return {"Intervals": interval_chart(result, level)}
