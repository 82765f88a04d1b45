"""Intervals drawn as horizontal lines, a panel for each term."""

import altair as alt
import numpy as np
import pandas as pd

from spatialel.methods.compare import LABELS
from spatialel.methods.results import Result

MAX_PANELS = 12
ROBUST, USUAL = "#0072B2", "#888888"


def interval_chart(result: Result, level: float) -> alt.FacetChart:
    """The intervals of `result.table(level)`, for its first `MAX_PANELS` terms."""
    table = result.table(level).replace([np.inf, -np.inf], np.nan).reset_index()
    table = table[table["term"].isin(table["term"].unique()[:MAX_PANELS])]
    methods = table.get("method", pd.Series(result.title, index=table.index))
    table = table.assign(
        method=methods.replace(LABELS),
        colour=np.where(methods.isin(["classical", "hc1", "conley"]), USUAL, ROBUST),
    )
    base = alt.Chart().encode(
        y=alt.Y("method:N", sort=None, title=None),
        color=alt.Color("colour:N", scale=None),
        tooltip=[alt.Tooltip(f"{c}:Q", format=".4g") for c in ("estimate", "lower", "upper")],
    )
    lines = base.mark_rule(strokeWidth=3).encode(
        x=alt.X("lower:Q", title=None, scale=alt.Scale(zero=False)), x2="upper:Q"
    )
    dots = base.mark_circle(size=70, opacity=1).encode(x="estimate:Q")
    header = alt.Header(labelOrient="top", labelAngle=0, labelAnchor="start", title=None)
    return (
        alt.layer(lines, dots, data=table)
        .properties(width=380, height=alt.Step(18))
        .facet(row=alt.Row("term:N", sort=list(table["term"].unique()), header=header))
        .resolve_scale(x="independent")
    )
