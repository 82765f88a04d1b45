"""The event-study charts of any result that rests on a fitted regression."""

from spatialel.plot.charts import Chart
from spatialel.plot.charts.event_study import event_study_chart
from spatialel.results.base import Result
from spatialel.results.facts import HasFit


def event_study_charts(result: Result, level: float) -> dict[str, Chart]:
    """A chart for each event study whose terms are all in the table, by title."""
    if not isinstance(result, HasFit) or not (studies := result.fit.event_studies):
        return {}
    table = result.frame(level)
    return {
        f"Event study: {study.treatment or study.time}": event_study_chart(study, table, level)
        for study in studies
        if set(study.terms) <= set(table.index)
    }
