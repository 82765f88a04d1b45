"""Areas that contain other areas, as where a file holds counties, their states and the country."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialel.core.errors import counted, listing
from spatialel.core.notes import Note, Remedy, warning

# If any shape is made of others, one of this many largest is. A judgement.
_LARGEST = 100


def nesting_notes(data: gpd.GeoDataFrame, bounds: np.ndarray) -> list[Note]:
    """A warning if some shapes are largely made up of others. `bounds` are those of each row."""
    sized = np.flatnonzero((bounds[:, 2] > bounds[:, 0]) & (bounds[:, 3] > bounds[:, 1]))
    if len(sized) < 3:
        return []
    # A panel repeats its shapes.
    rows = sized[~pd.DataFrame(bounds[sized]).duplicated().to_numpy()]
    shapes, boxes = np.asarray(data.geometry.array)[rows], bounds[rows]
    tree = shapely.STRtree(shapes)
    order = np.argsort(-np.prod(boxes[:, 2:] - boxes[:, :2], axis=1))
    if not any(_is_made_of_others(k, tree, boxes) for k in order[:_LARGEST]):
        return []
    outer = rows[[_is_made_of_others(k, tree, boxes) for k in range(len(rows))]]
    sentence = (
        f"{counted(len(outer), 'shape')} of {len(rows):,} contain{'s' * (len(outer) == 1)} others, "
        f"as a state does its counties (rows {listing(data.index[outer], 5)}). The same things are "
        "then counted more than once."
    )
    if condition := _one_level(data, outer, np.setdiff1d(rows, outer)):
        advice = f'Keep one level, as with keep_rows(data, "{condition}").'
        remedy = Remedy(advice, f"Keep one level with a filter, such as {condition}.")
    else:
        remedy = Remedy("Keep one level, with keep_rows.", "Keep one level with a filter.")
    return [warning("nested_shapes", sentence, remedy)]


def _is_made_of_others(k: int, tree: shapely.STRtree, boxes: np.ndarray) -> bool:
    """Whether smaller shapes inside it cover half of it. An enclave drawn over it does not."""
    shape, near = tree.geometries[k], tree.query(tree.geometries[k])
    # Outlines that were simplified separately stick out a little.
    slack = 0.05 * (boxes[k, 2:] - boxes[k, :2])
    within = (boxes[near, :2] >= boxes[k, :2] - slack) & (boxes[near, 2:] <= boxes[k, 2:] + slack)
    others = tree.geometries[near[within.all(axis=1) & (near != k)]]
    areas = shapely.area(others)
    if not 0 < shape.area <= 2 * areas.sum():
        return False
    inside = shapely.intersects(shape, shapely.point_on_surface(others))
    return bool(areas[inside & (areas < 0.9 * shape.area)].sum() >= shape.area / 2)


def _one_level(data: gpd.GeoDataFrame, outer: np.ndarray, inner: np.ndarray) -> str:
    """A filter that keeps the `inner` rows and none of the `outer`, if a column makes one."""
    for name, values in data.items():
        plain = values.dtype.kind in "iuf" or isinstance(values.dtype, pd.StringDtype)
        if not (plain and str(name).isidentifier()):
            continue
        kept = values.iloc[inner].drop_duplicates().tolist()
        if len(kept) == 1 and pd.notna(kept[0]) and not values.iloc[outer].isin(kept).any():
            return f"{name} == {kept[0]!r}"
    return ""
