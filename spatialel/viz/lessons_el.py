"""Charts for the lesson on empirical likelihood."""

import altair as alt
import numpy as np
import pandas as pd

from spatialel.simulation.lessons_el import CRITICAL, POINTS, REACH, Tilt
from spatialel.viz.figures import Chart
from spatialel.viz.lessons import BLUE, GREY, HEIGHT, INK, ORANGE, rule

PSEUDO = "#009E73"
HIGHEST = 30


def cloud(tilt: Tilt) -> Chart:
    """The points with areas in proportion to their weights, their hull, and the tested mean."""
    reach = max(REACH, np.abs(tilt.points).max()) + 0.4
    scale = alt.Scale(domain=[-reach, reach], nice=False)
    axes = {"x": alt.X("x:Q", scale=scale), "y": alt.Y("y:Q", scale=scale)}
    hull = alt.Chart(pd.DataFrame(tilt.hull, columns=["x", "y"]).reset_index())
    tested = alt.Chart(pd.DataFrame([tilt.tested], columns=["x", "y"]))
    points = _points(tilt)
    dots = alt.Chart(points.assign(area=(4500 * points["weight"]).fillna(60).clip(lower=8)))
    return alt.layer(
        hull.mark_line(color=GREY).encode(**axes, order="index:Q"),
        dots.mark_circle(opacity=0.75).encode(
            **axes, size=alt.Size("area:Q", scale=None), color=alt.Color("colour:N", scale=None)
        ),
        tested.mark_point(shape="cross", color=ORANGE, filled=True, size=260, opacity=1).encode(
            **axes
        ),
    ).properties(title="Points, hull and tested mean (+)", height=HEIGHT + 50)


def weight_bars(tilt: Tilt) -> Chart:
    """The weights, from the leftmost point to the rightmost, against equal ones."""
    points = _points(tilt).sort_values(["colour", "x"]).fillna(0)
    top = max(0.4, float(points["weight"].max()))
    bars = (
        alt.Chart(points.assign(place=range(len(points))))
        .mark_bar()
        .encode(
            x=alt.X("place:O", title="The points, from left to right").axis(labels=False),
            y=alt.Y("weight:Q", title=None, scale=alt.Scale(domain=[0, top])),
            color=alt.Color("colour:N", scale=None),
        )
    )
    title = "No weights will do" if tilt.weights is None else "Weights (the line: all equal)"
    return alt.layer(bars, rule(y=1 / len(points))).properties(title=title, height=HEIGHT + 50)


def statistic_curve(tilt: Tilt) -> Chart:
    """The statistic as the tested x moves, with the 95% critical value."""
    curve = pd.DataFrame({"x": tilt.along, "y": np.where(tilt.curve < np.inf, tilt.curve, np.nan)})
    axes = {
        "x": alt.X("x:Q", title="Tested x", scale=alt.Scale(domain=[-REACH, REACH])),
        "y": alt.Y("y:Q", title=None, scale=alt.Scale(domain=[0, HIGHEST])),
    }
    here = pd.DataFrame({"x": [tilt.tested[0]], "y": [min(tilt.statistic, HIGHEST)]})
    shape = "cross" if tilt.statistic <= HIGHEST else "triangle-up"
    return alt.layer(
        alt.Chart(curve).mark_line(color=BLUE, strokeWidth=3, clip=True).encode(**axes),
        rule(INK, y=CRITICAL),
        alt.Chart(here)
        .mark_point(shape=shape, color=ORANGE, filled=True, size=260, opacity=1)
        .encode(**axes),
    ).properties(title="−2 log R (the line: 95% limit)", height=HEIGHT + 50)


def _points(tilt: Tilt) -> pd.DataFrame:
    real = np.arange(len(tilt.points)) < POINTS
    return pd.DataFrame(tilt.points, columns=["x", "y"]).assign(
        weight=np.nan if tilt.weights is None else tilt.weights,
        colour=np.where(real, BLUE, PSEUDO),
    )
