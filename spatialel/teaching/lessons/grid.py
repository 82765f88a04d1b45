"""The grid that the lessons on simulated maps share. Every map has a true mean of zero."""

from dataclasses import dataclass

import altair as alt
import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.plot.charts import Chart
from spatialel.plot.palette import INK
from spatialel.simulation.replication import Replicator
from spatialel.space.locations import Locations
from spatialel.teaching.lessons.figures import shade

SIDE = 20
CELLS = SIDE**2
MAPS = 100
SHOWN = {"classical": "Ordinary", "scpc": "SCPC", "block_el": "Block EL", "regress": "Recommended"}
GRID = Locations(np.indices((SIDE, SIDE), dtype=float).reshape(2, -1).T)


@dataclass(frozen=True, eq=False)
class Repeats:
    """The same analysis on many simulated maps.

    `maps` has a column for each. `intervals` has `method`, `map` (from 1), `lower`, `upper` and
    `hit`, which says whether the 95% interval holds the truth.
    """

    maps: np.ndarray
    intervals: pd.DataFrame

    @property
    def hits(self) -> dict[str, int]:
        return self.intervals.groupby("method", sort=False)["hit"].sum().to_dict()


def on_grid(**columns: np.ndarray) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*GRID.xy.T))


def replayed(replicator: Replicator, maps: np.ndarray) -> pd.DataFrame:
    limits = dict(zip(replicator.methods, replicator.intervals(maps)[0], strict=True))
    numbers = np.arange(maps.shape[1]) + 1
    table = pd.concat(
        pd.DataFrame(limits[method].T, columns=["lower", "upper"]).assign(method=name, map=numbers)
        for method, name in SHOWN.items()
        if method in limits
    )
    return table.assign(hit=(table["lower"] <= 0) & (table["upper"] >= 0)).reset_index(drop=True)


def grid_map(values: np.ndarray, title: str, side: int = 290, block: int = 0) -> Chart:
    """A simulated map; with `block`, one tiling by blocks of that size over it."""
    cells = pd.DataFrame({"x": GRID.xy[:, 0], "y": GRID.xy[:, 1], "value": values.round(3)})
    layers = [_squares(cells, 1).mark_rect().encode(color=shade())]
    if block:
        corners = cells[((GRID.xy % block == 0) & (GRID.xy + block <= SIDE)).all(axis=1)]
        width = 0.5 if block == 1 else 2
        layers.append(_squares(corners, block).mark_rect(fill=None, stroke=INK, strokeWidth=width))
    return alt.layer(*layers).properties(title=title, width=side, height=side, autosize="pad")


def _squares(corners: pd.DataFrame, side: int) -> alt.Chart:
    scale = alt.Scale(domain=[0, SIDE], nice=False)
    return alt.Chart(corners.assign(x2=corners["x"] + side, y2=corners["y"] + side)).encode(
        x=alt.X("x:Q", axis=None, scale=scale),
        y=alt.Y("y:Q", axis=None, scale=scale),
        x2="x2:Q",
        y2="y2:Q",
    )
