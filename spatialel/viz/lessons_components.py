"""Charts for the lesson on SCPC's components."""

import altair as alt
import numpy as np
import pandas as pd

from spatialel.simulation.lessons_components import Patterns
from spatialel.viz.figures import Chart
from spatialel.viz.lessons import BLUE, GREY, rule, shade

PANEL, ACROSS = (140, 145), 4


def small_maps(patterns: Patterns, first: int) -> Chart:
    """The outcome, and the components from number `first` on."""
    n = len(patterns.outcome)
    layers = {"The data": patterns.outcome}
    for j in range(first, first + 2 * ACROSS - 1):
        layers[f"{j}" + " (not used)" * (j > patterns.q)] = patterns.vectors[:, j - 1] * np.sqrt(n)
    extent = np.ptp(patterns.plane, axis=0)
    plane = patterns.plane - patterns.plane.min(axis=0) - extent / 2
    x, y = (plane * 0.92 * (PANEL / extent).min() + np.divide(PANEL, 2)).T
    table = pd.DataFrame(layers).assign(x=x, y=y).round(2).melt(["x", "y"], var_name="name")
    header = alt.Header(title=None, labelFontSize=15, labelColor="#222222", labelPadding=2)
    return (
        alt.Chart(table, width=PANEL[0], height=PANEL[1])
        .mark_square(size=float(1.45 * np.ptp(x) * np.ptp(y) / n), opacity=1)
        .encode(
            x=alt.X("x:Q", axis=None, scale=alt.Scale(domain=[0, PANEL[0]], nice=False)),
            y=alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[0, PANEL[1]], nice=False)),
            color=shade(),
        )
        .facet(alt.Facet("name:N", sort=list(layers), header=header), columns=ACROSS, spacing=8)
    )


def amount_bars(patterns: Patterns) -> Chart:
    """How much of each component the outcome holds, against what independent values would."""
    numbers = np.arange(len(patterns.amounts)) + 1
    table = pd.DataFrame({"number": numbers, "amount": patterns.amounts})
    bars = (
        alt.Chart(table)
        .mark_bar(width=5)
        .encode(
            x=alt.X("number:Q", title="Component (blue: used)").scale(nice=False),
            y=alt.Y("amount:Q", title="Standard deviations"),
            color=alt.condition(alt.datum.number <= patterns.q, alt.value(BLUE), alt.value(GREY)),
        )
    )
    return alt.layer(bars, rule(y=1)).properties(
        title="How much of each is in the data", height=380
    )
