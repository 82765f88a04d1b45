"""A first look at the data: a map, a histogram, Moran's scatter plot and the correlogram."""

import altair as alt
import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.plot.maps.drawing import draw_map
from spatialel.plot.maps.layers import layer_for
from spatialel.plot.maps.page import OfflineMap
from spatialel.plot.palette import BLUE

MAX_BARS = 12


def drawable_map(data: gpd.GeoDataFrame, name: str, scheme: str, classes: int) -> OfflineMap:
    """A map of one column, on which a region can be drawn."""
    return draw_map(data, [layer_for(name, data[name], scheme, classes)], drawable=True)


def histogram(data: pd.DataFrame, name: str) -> alt.Chart:
    """How a column's values are spread; for text and dates, the commonest ones."""
    column, title = data[name], name
    if column.dtype.kind not in "iuf":
        counts = column.dropna().map(str).value_counts()
        if len(counts) > MAX_BARS:
            title += f" (the commonest {MAX_BARS} of {len(counts):,})"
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
