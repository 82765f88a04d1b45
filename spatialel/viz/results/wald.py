"""One of the usual intervals on its own, as `Comparison.results` holds them. It has no map."""

from spatialel.methods.results import Result
from spatialel.viz.figures import Chart
from spatialel.viz.intervals import interval_chart


def result_map(result: Result, level: float) -> None:
    return None


def result_charts(result: Result, level: float) -> dict[str, Chart]:
    return {"Intervals": interval_chart(result, level)}
