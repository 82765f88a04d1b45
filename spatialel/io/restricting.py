"""`restrict` for any frame. Sampling regions lie below `io`, so they cannot locate a plain one."""

from typing import Any

import geopandas as gpd
import pandas as pd

from spatialel.io.frames import as_spatial
from spatialel.space import regions


def restrict(
    data: pd.DataFrame, region: Any = None, *, column: str | None = None, values: Any = None
) -> gpd.GeoDataFrame:
    return regions.restrict(as_spatial(data), region, column=column, values=values)


restrict.__doc__ = regions.restrict.__doc__
