"""Charts for the lessons on simulated maps, in type large enough for a projector."""

import altair as alt
import numpy as np
import pandas as pd

from spatialel.simulation.lessons import GRID, SIDE, BlockSizes, UnrelatedMaps
from spatialel.viz.figures import Chart
from spatialel.viz.maps import DIVERGING

BLUE, ORANGE, GREY, INK = "#0072B2", "#D55E00", "#A0A0A0", "#222222"
HEIGHT = 380


def projected(chart: Chart) -> Chart:
    """The chart with larger type."""
    return (
        chart.configure_axis(labelFontSize=14, titleFontSize=15, labelColor=INK, titleColor=INK)
        .configure_legend(labelFontSize=14, titleFontSize=14, labelColor=INK, titleColor=INK)
        .configure_title(fontSize=16)
        .configure_text(fontSize=14)
    )


def rule(colour: str = INK, **at: float) -> alt.Chart:
    """A straight line across a chart, at `x=` or `y=`."""
    [axis] = at
    return alt.Chart(pd.DataFrame([at])).mark_rule(color=colour).encode(**{axis: f"{axis}:Q"})


def shade(legend: bool = True) -> alt.Color:
    """Colour by the column `value`, which is in standard deviations."""
    scale = alt.Scale(
        domain=np.linspace(-2.5, 2.5, 6).tolist(), range=DIVERGING, clamp=True, interpolate="rgb"
    )
    key = alt.Legend(orient="bottom", title=None, gradientThickness=10) if legend else None
    return alt.Color("value:Q", scale=scale, legend=key)


def grid_map(values: np.ndarray, title: str, side: int = 290, block: int = 0) -> Chart:
    """A simulated map; with `block`, one tiling by blocks of that size over it."""
    cells = pd.DataFrame({"x": GRID.xy[:, 0], "y": GRID.xy[:, 1], "value": values.round(3)})
    layers = [_squares(cells, 1).mark_rect().encode(color=shade())]
    if block:
        corners = cells[((GRID.xy % block == 0) & (GRID.xy + block <= SIDE)).all(axis=1)]
        width = 0.5 if block == 1 else 2
        layers.append(_squares(corners, block).mark_rect(fill=None, stroke=INK, strokeWidth=width))
    return alt.layer(*layers).properties(title=title, width=side, height=side, autosize="pad")


def interval_strips(intervals: pd.DataFrame, chosen: int) -> Chart:
    """Each method's intervals side by side, the misses in orange and the `chosen` map's marked."""
    reach = float(np.ceil(10 * intervals[["lower", "upper"]].abs().max(axis=None)) / 10)
    across = alt.X(
        "map:Q", axis=None, scale=alt.Scale(domain=[0, intervals["map"].max() + 1], nice=False)
    )
    strips = []
    for method, rows in intervals.groupby("method", sort=False):
        lines = (
            alt.Chart(rows)
            .mark_rule(strokeWidth=3.5)
            .encode(
                x=across,
                y=alt.Y(
                    "lower:Q", title=None, scale=alt.Scale(domain=[-reach, reach], nice=False)
                ).axis(tickCount=3),
                y2="upper:Q",
                color=alt.condition("datum.hit", alt.value("#9CC3DC"), alt.value(ORANGE)),
            )
        )
        marker = alt.Chart(rows[rows["map"] == chosen]).mark_point(
            shape="triangle-down", color=INK, filled=True, size=90, opacity=1
        )
        title = f"{method}: {rows['hit'].sum()} of {len(rows)} intervals hold the true mean, 0"
        strip = alt.layer(lines, rule(y=0), marker.encode(x=across, y=alt.value(0)))
        strips.append(strip.properties(title=title, height=85, width=660))
    return alt.vconcat(*strips, spacing=8)


def pair_scatter(study: UnrelatedMaps, pair: int) -> Chart:
    """One map against the other, cell by cell, with the least-squares line."""
    x, y = study.regressor, study.maps[:, pair - 1]
    ends = np.array([x.min(), x.max()])
    line = pd.DataFrame({"x": ends, "y": y.mean() + study.slopes[pair - 1] * (ends - x.mean())})
    axes = {"x": alt.X("x:Q", title="Map X"), "y": alt.Y("y:Q", title="Map Y")}
    return alt.layer(
        alt.Chart(pd.DataFrame({"x": x, "y": y})).mark_circle(color=GREY).encode(**axes),
        alt.Chart(line).mark_line(color=ORANGE, strokeWidth=3).encode(**axes),
    ).properties(title="Cell by cell", height=HEIGHT)


def pair_intervals(study: UnrelatedMaps, pair: int) -> Chart:
    """The intervals for one pair's slope, those that miss zero in orange."""
    lines = (
        alt.Chart(study.intervals[study.intervals["map"] == pair])
        .mark_rule(strokeWidth=8)
        .encode(
            x=alt.X(
                "method:N",
                sort=None,
                title=None,
                axis=alt.Axis(labelAngle=0, labelOverlap=False, labelFlush=False),
            ),
            y=alt.Y("lower:Q", title=None),
            y2="upper:Q",
            color=alt.condition("datum.hit", alt.value(BLUE), alt.value(ORANGE)),
        )
    )
    return alt.layer(lines, rule(y=0)).properties(
        title="95% intervals for the slope", height=HEIGHT
    )


def size_intervals(study: BlockSizes, size: int) -> Chart:
    """One map's interval at each block size."""
    lines = _by_size(study, size).mark_rule(strokeWidth=8)
    return alt.layer(
        lines.encode(y=alt.Y("lower:Q", title="Mean (the truth is 0)"), y2="upper:Q"), rule(y=0)
    ).properties(title="This map's 95% interval", height=HEIGHT)


def size_coverage(study: BlockSizes, size: int) -> Chart:
    """How often the interval holds the truth at each block size."""
    share = alt.Y("coverage:Q", title=None, scale=alt.Scale(domain=[0, 1])).axis(format="%")
    promise = alt.Chart(pd.DataFrame({"y": [0.95], "text": ["promised: 95%"]}))
    return alt.layer(
        _by_size(study, size).mark_bar().encode(y=share),
        rule(y=0.95),
        promise.mark_text(dy=-8).encode(y="y:Q", text="text:N"),
    ).properties(title="How often it holds the truth", height=HEIGHT)


def _by_size(study: BlockSizes, size: int) -> alt.Chart:
    return alt.Chart(study.table).encode(
        x=alt.X("size:O", title="Block size", axis=alt.Axis(labelAngle=0)),
        color=alt.condition(alt.datum.size == size, alt.value(BLUE), alt.value(GREY)),
    )


def _squares(corners: pd.DataFrame, side: int) -> alt.Chart:
    scale = alt.Scale(domain=[0, SIDE], nice=False)
    return alt.Chart(corners.assign(x2=corners["x"] + side, y2=corners["y"] + side)).encode(
        x=alt.X("x:Q", axis=None, scale=scale),
        y=alt.Y("y:Q", axis=None, scale=scale),
        x2="x2:Q",
        y2="y2:Q",
    )
