"""The columns that are worth offering as regions."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from spatialel.core.defaults import MIN_REGION_ROWS
from spatialel.io.column_roles import grouping_columns
from spatialel.methods.by_region.grouping import MAX_REGIONS
from spatialel.model.rows import MIN_ROWS
from spatialel.space.locations import centroids

# Cohen's kappa for a row and its nearest neighbour. States have over 0.8, and the floor area or
# year of building of a house under 0.4. The bound is a judgement.
_TOGETHER = 0.6
_LOOKED_AT = 5000


class RegionColumns(NamedTuple):
    """`regions` mark out areas that can be analysed; `others` are further kinds of row."""

    regions: list[str]
    others: list[str]


def region_columns(data: gpd.GeoDataFrame) -> RegionColumns:
    """Numbers count as codes only if they are whole, and neighbours mostly share them."""
    xy = centroids(data.geometry)
    located = np.flatnonzero(np.isfinite(xy).all(axis=1))
    # One row for each place: the periods of a panel would be each other's neighbours.
    places = located[~pd.DataFrame(xy[located]).duplicated().to_numpy()]
    found = RegionColumns([], [])
    if len(places) < 2:
        return found
    rows = places[:: max(len(places) // _LOOKED_AT, 1)]
    nearest = places[KDTree(xy[places]).query(xy[rows], k=2)[1][:, 1]]
    for name in grouping_columns(data, MAX_REGIONS, MIN_ROWS):
        column = data[name]
        codes = pd.factorize(column)[0]
        sizes = np.bincount(codes[codes >= 0])
        known = (codes[rows] >= 0) & (codes[nearest] >= 0)
        agreeing = (codes[rows] == codes[nearest])[known].sum() / max(known.sum(), 1)
        by_chance = ((sizes / sizes.sum()) ** 2).sum()
        together = agreeing - by_chance >= _TOGETHER * (1 - by_chance)
        if column.dtype.kind in "iuf" and not (together and (column.dropna() % 1 == 0).all()):
            continue
        usable = together and (sizes >= MIN_REGION_ROWS).sum() >= 2
        (found.regions if usable else found.others).append(name)
    return found
