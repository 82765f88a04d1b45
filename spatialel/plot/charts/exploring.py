"""A first look at the data: a map, a histogram, Moran's scatter plot and the correlogram."""

import altair as alt
import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.methods.diagnose.result import Diagnosis
from spatialel.plot.figures import Chart
from spatialel.plot.maps.drawing import draw_map
from spatialel.plot.maps.layers import DISTINCT, layer_for
from spatialel.plot.maps.page import OfflineMap

MAX_DOTS = 2000
MAX_BARS = 12
BLUE, ORANGE = DISTINCT[0], DISTINCT[5]


def drawable_map(data: gpd.GeoDataFrame, name: str, scheme: str, classes: int) -> OfflineMap:
    """A map of one column, on which a region can be drawn."""
    return draw_map(data, [layer_for(name, data[name], scheme, classes)], drawable=True)


def histogram(data: pd.DataFrame, name: str) -> alt.Chart:
    """How a column's values are spread; for text and dates, the commonest ones."""
    column, title = data[name], name
    if column.dtype.kind not in "iuf":
        counts = column.dropna().map(str).value_counts()
        title += f" (the commonest {MAX_BARS} of {len(counts):,})" * (len(counts) > MAX_BARS)
        bars = pd.DataFrame({"value": counts.index, "rows": counts.array}).head(MAX_BARS)
        return (
            alt.Chart(bars, height=200)
            .mark_bar(color=BLUE)
            .encode(alt.X("value:N", sort=None, title=title), alt.Y("rows:Q", title="Rows"))
        )
    values = column.to_numpy(dtype=float, na_value=np.nan)
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    count = int(np.clip(np.sqrt(len(values)), 8, 40))
    if high - low <= 40 and abs(high) < 1e15 and (values % 1 == 0).all():
        edges = np.arange(low - 0.5, high + 1)
    else:
        edges = np.linspace(low, max(high, low + 1e-9 * abs(low)), count + 1)
    rows = np.histogram(values, edges)[0]
    bars = pd.DataFrame({"from": edges[:-1], "to": edges[1:], "rows": rows, "zero": 0})
    return (
        alt.Chart(bars, height=200)
        .mark_rect(color=BLUE, stroke="white", strokeWidth=0.5)
        .encode(
            alt.X("from:Q", title=title, scale=alt.Scale(zero=False, nice=False)),
            alt.Y("rows:Q", title="Rows"),
            x2="to:Q",
            y2="zero:Q",
            tooltip=[*(alt.Tooltip(f"{end}:Q", format=".4g") for end in ("from", "to")), "rows:Q"],
        )
    )


def moran_scatter(diagnosis: Diagnosis) -> Chart:
    """Each residual against its neighbours' mean, with the line whose slope is Moran's I."""
    dots = pd.DataFrame({"own": diagnosis.residuals, "lagged": diagnosis.lagged})
    subtitle = f"The line's slope is Moran's I, {diagnosis.moran.statistic:.2f}."
    if len(dots) > MAX_DOTS:
        dots = dots.sample(MAX_DOTS, random_state=0)
        subtitle += f" {MAX_DOTS:,} rows are shown."
    ends = dots["own"].agg(["min", "max"]).to_numpy()
    lagged = diagnosis.lagged.mean() + diagnosis.moran.statistic * ends
    line = pd.DataFrame({"own": ends, "lagged": lagged})
    axes = (
        alt.X("own:Q", title="Residual, in standard deviations"),
        alt.Y("lagged:Q", title="Mean of its neighbours"),
    )
    size = 45 if len(dots) < 300 else 14
    return alt.layer(
        alt.Chart(dots).mark_circle(color=BLUE, size=size, opacity=0.6).encode(*axes),
        alt.Chart(line).mark_line(color=ORANGE).encode(*axes),
    ).properties(title=alt.Title("Moran's scatter plot", subtitle=subtitle), height=320)


def correlogram_chart(diagnosis: Diagnosis) -> Chart:
    """The residuals' correlation by distance, with the benchmark's worst case over it."""
    bands = diagnosis.correlogram
    reach = bands["distance"].max() * np.linspace(0, 1, 80) ** 2
    curve = pd.DataFrame({"distance": reach, "correlation": np.exp(-diagnosis.decay_rate * reach)})
    axes = (
        alt.X("distance:Q", title=f"Distance ({diagnosis.fit.locations.unit})"),
        alt.Y("correlation:Q", title="Correlation"),
    )
    details = [alt.Tooltip(f"{c}:Q", format=",.3~r") for c in ("distance", "correlation", "pairs")]
    subtitle = "Dots: the residuals. Curve: the most that the intervals guard against."
    return alt.layer(
        alt.Chart(pd.DataFrame({"zero": [0]})).mark_rule(color="#888888").encode(y="zero:Q"),
        alt.Chart(curve.dropna()).mark_line(color=ORANGE).encode(*axes),
        alt.Chart(bands).mark_circle(color=BLUE, size=60, opacity=1).encode(*axes, tooltip=details),
    ).properties(title=alt.Title("Correlogram", subtitle=subtitle), height=320)
