"""The coasts, borders, places and US counties in assets/basemap/, in longitude and latitude."""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialel.core.resources import ASSETS

FOLDER = ASSETS / "basemap"
STEPS_PER_DEGREE = 2000
# From the counties of 1980 to today's: Dade and Shannon; Yuma lost La Paz, and Valencia Cibola.
_RENAMED_SINCE = {"12025": "12086", "46113": "46102"}
_SPLIT_SINCE = {"04027": "04012", "35061": "35006"}


@cache
def features(name: str) -> np.ndarray:
    """The shapes of one file, which benchmarks/basemap.py wrote as steps from vertex to vertex."""
    with np.load(FOLDER / f"{name}.npz") as stored:
        xy = np.cumsum(stored["steps"], axis=1).T.copy() / STEPS_PER_DEGREE
        offsets = [stored[key] for key in stored.files if key.startswith("offsets")]
        return shapely.from_ragged_array(shapely.GeometryType(int(stored["kind"])), xy, offsets)


@cache
def names(kind: str) -> pd.DataFrame:
    """The "towns", the "countries" or the "counties". The first two run from the largest."""
    table = pd.read_parquet(FOLDER / f"{kind}.parquet")
    return table.assign(**{c: table[c] / STEPS_PER_DEGREE for c in ("lon", "lat") if c in table})


def with_county_shapes(data: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """elect80's rows with the shapes of their counties, and their names as `county`.

    A town that has since joined its county, or is too small for the atlas, becomes a small disc.
    """
    counties = names("counties").assign(shape=features("counties")).set_index("fips")
    for whole, part in _SPLIT_SINCE.items():
        counties.loc[whole, "shape"] = shapely.union_all(counties.loc[[whole, part], "shape"])
    found = counties.reindex(data["fips"].replace(_RENAMED_SINCE)).set_axis(data.index)
    shapes = gpd.GeoSeries(found["shape"], crs=4326)
    lost = shapes.isna() | shapes.is_empty
    shapes[lost] = shapely.buffer(np.asarray(data.geometry.to_crs(4326)[lost]), 0.03)
    return data.assign(county=found["name"].fillna("County " + data["fips"])).set_geometry(shapes)


def us_state_lines() -> gpd.GeoSeries:
    """The borders between US states, which fit the counties exactly."""
    return gpd.GeoSeries([shapely.multilinestrings(features("us_states"))], crs=4326)
