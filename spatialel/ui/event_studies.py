"""A result's event studies on a page."""

from spatialel.plot.event_studies import event_study_charts
from spatialel.results.base import Result
from spatialel.ui.display import show_chart
from spatialel.ui.running import compute


def show_event_studies(result: Result, level: float) -> None:
    """Nothing, unless the model is an event study. For results whose own charts lack them."""
    for chart in compute(event_study_charts, result, level).values():
        show_chart(chart)
