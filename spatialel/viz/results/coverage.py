"""The map and charts of a coverage study."""

import altair as alt
import folium
import numpy as np
import pandas as pd

from spatialel.methods.compare import LABELS
from spatialel.simulation.error_models import ERRORS
from spatialel.simulation.result import CoverageResult
from spatialel.viz.figures import Chart
from spatialel.viz.maps import Values, draw_map

MAX_PANELS = 21
VERDICTS = {"Keeps its level": "#0072B2", "Falls short": "#D55E00"}


def result_map(result: CoverageResult, level: float) -> folium.Map:
    draws = result.mapped(level).drop(columns="geometry")
    layers = [Values(f"{name}: one draw", draws[name].to_numpy(), diverging=True) for name in draws]
    return draw_map(result.experiment.comparison.fit.sample.data.geometry, layers)


def result_charts(result: CoverageResult, level: float) -> dict[str, Chart]:
    table = _panels(result, level)
    verdicts = alt.Scale(domain=list(VERDICTS), range=list(VERDICTS.values()))
    legend = alt.Legend(orient="top", title=None)
    base = alt.Chart().encode(
        y=alt.Y("method:N", sort=list(LABELS.values()), title=None),
        color=alt.Color("verdict:N", scale=verdicts, legend=legend),
        tooltip=[
            alt.Tooltip("coverage:Q", format=".1%"),
            alt.Tooltip("length:Q", format=".4g"),
            alt.Tooltip("relative_length:Q", format=".2f", title="relative length"),
        ],
    )
    share = alt.X(
        "lower:Q",
        title="Coverage, with 95% Monte Carlo error bars",
        scale=alt.Scale(zero=False, domainMax=1),
        axis=alt.Axis(format="%"),
    )
    bars = base.mark_rule(strokeWidth=3).encode(x=share, x2="upper:Q")
    dots = base.mark_circle(size=70, opacity=1).encode(x="coverage:Q")
    lengths = base.mark_bar().encode(
        x=alt.X("relative_length:Q", title="Mean length, over that with the true standard error")
    )
    return {
        "Coverage": _faceted(table, level, bars, dots),
        "Length": _faceted(table, 1, lengths),
    }


def _panels(result: CoverageResult, level: float) -> pd.DataFrame:
    """The rows of the first `MAX_PANELS` pairs of term and errors; the intercept comes last."""
    table = result.table(level).replace(np.inf, np.nan).reset_index()
    table = table.sort_values("term", key=lambda terms: terms == "Intercept", kind="stable")
    is_mean = result.experiment.comparison.fit.terms == ("Intercept",)
    table = table.assign(
        panel=("Mean" if is_mean else table["term"]) + " · " + table["errors"].map(ERRORS),
        method=table["method"].map(LABELS),
        verdict=np.where(table["holds"], *VERDICTS),
    )
    return table[table["panel"].isin(table["panel"].unique()[:MAX_PANELS])]


def _faceted(table: pd.DataFrame, target: float, *layers: alt.Chart) -> alt.FacetChart:
    line = alt.Chart().mark_rule(strokeDash=[4, 3], color="#777777").encode(x=alt.datum(target))
    header = alt.Header(labelOrient="top", labelAngle=0, labelAnchor="start", title=None)
    return (
        alt.layer(*layers, line, data=table)
        .properties(width=340, height=alt.Step(16))
        .facet(row=alt.Row("panel:N", sort=list(table["panel"].unique()), header=header), spacing=8)
    )
