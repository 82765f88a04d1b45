"""Frames made in Python get the locations and the check-up that a file gets."""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialel.core.errors import InputError, check_distinct, listing
from spatialel.core.notes import Note, Notes, Remedy, warning
from spatialel.core.provenance import provenance
from spatialel.io.cleaning.columns import likely_codes, similar_labels
from spatialel.io.cleaning.coordinates import DEGREES, NoCoordinates, coordinate_pairs, place_rows
from spatialel.io.cleaning.crs_checks import (
    NO_CRS,
    look_like_degrees,
    rows_at_origin,
    settle_crs,
    within_degrees,
)
from spatialel.io.nesting import nesting_notes
from spatialel.io.options import ChoiceNeeded, Options
from spatialel.space.locations import Locations, centroids
from spatialel.space.repair import repair_shapes

_BUILD = (
    "Make a GeoDataFrame: geopandas.GeoDataFrame(data, geometry=geopandas.points_from_xy(data.lon, "
    "data.lat), crs='EPSG:4326'), with your own columns and their CRS."
)
_SET_CRS = Remedy(
    "If they are, use data.set_crs('EPSG:4326', allow_override=True).",
    "If they are, enter EPSG:4326 as the CRS on the Data page.",
    page="data",
)
# Columns are compared with the coordinates on this many rows, evenly spread.
_LOOKED_AT = 500


def as_spatial(data: object) -> gpd.GeoDataFrame:
    """`data` as a GeoDataFrame, with the same rows and index.

    A GeoDataFrame is returned as it is. A plain DataFrame is located as `read` locates a table, by
    its shapes, WKT or coordinate columns. A row with no location is kept, with no shape.
    """
    if isinstance(data, gpd.GeoDataFrame) and data.active_geometry_name in data.columns:
        return data
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            "data must be a GeoDataFrame, or a pandas DataFrame with coordinate columns, not "
            f"{type(data).__name__}. Read a file with spatialel.read."
        )
    if not len(data):
        raise InputError("The data have no rows.")
    table = pd.DataFrame(data).rename(columns=str).set_axis(pd.RangeIndex(1, len(data) + 1))
    check_distinct(table.columns)
    notes = Notes()
    try:
        placed = _settled(_placed(table, notes), notes)
    except NoCoordinates as error:
        raise InputError(
            "It is not clear which columns of the DataFrame, if any, hold its locations: "
            f"{listing(table.columns, 30)}. {_BUILD} Or join the table to boundaries with "
            "spatialel.join."
        ) from error
    except ChoiceNeeded as error:
        raise InputError(
            f"{error} (Options are those of spatialel.read, and rows count from 1.) {_BUILD}"
        ) from error
    return provenance(data).after(notes).attach(placed.set_axis(data.index), data)


def frame_notes(
    data: gpd.GeoDataFrame, used_columns: Iterable[str], outcome_columns: Iterable[str] = ()
) -> list[Note]:
    """The doubts about the locations and the columns in use that `data` does not carry already."""
    earlier = provenance(data).notes
    told = {note.code for note in earlier}
    table = pd.DataFrame(data)[[c for c in dict.fromkeys(used_columns) if c in data.columns]]
    notes = likely_codes(table, "If it is a code, replace it with NaN.", earlier)
    if "similar_labels" not in told:
        for _, values in table.items():
            if isinstance(values.dtype, pd.StringDtype):
                notes += similar_labels(values)
    bounds = shapely.bounds(np.asarray(data.geometry.array))
    located = np.flatnonzero(np.isfinite(bounds[:, 0] + bounds[:, 1]))
    if not len(located):
        return notes
    notes += nesting_notes(data, bounds)
    if len(located) < len(data):
        bounds = bounds[located]
    some = data.iloc[located[:: max(len(located) // _LOOKED_AT, 1)]]
    xy = centroids(some.geometry)
    crs = data.crs
    geographic = crs is not None and crs.is_geographic
    if "rows_at_origin" not in told:
        notes += rows_at_origin(bounds, geographic)
    if not geographic and not told & {"no_crs", "crs_looks_like_degrees"}:
        notes += _degrees_taken_as_flat(some, xy)
    if crs is not None and crs.is_projected:
        notes += Locations(centroids(data.geometry)[located], crs).notes
    return [*notes, *_outcomes_as_coordinates(some, xy, outcome_columns)]


def _placed(table: pd.DataFrame, notes: Notes) -> gpd.GeoDataFrame:
    shapes = [name for name, values in table.items() if _holds_shapes(values)]
    if len(shapes) > 1 and "geometry" not in shapes:
        raise InputError(f"The data have shapes in {listing(shapes)}. Use set_geometry to choose.")
    if shapes:
        name = "geometry" if "geometry" in shapes else shapes[0]
        if table[name].dtype == object:
            table[name] = gpd.array.from_shapely(table[name].to_numpy(object, na_value=None))
        return gpd.GeoDataFrame(table, geometry=name)
    return place_rows(table.infer_objects(), "The DataFrame", Options(), notes)


def _holds_shapes(values: pd.Series) -> bool:
    if values.dtype != object:
        return values.dtype == "geometry"
    known = values.dropna().to_numpy()
    return len(known) > 0 and shapely.is_geometry(known[0]) and shapely.is_geometry(known).all()


def _settled(data: gpd.GeoDataFrame, notes: Notes) -> gpd.GeoDataFrame:
    """`data` with a checked CRS and mended shapes."""
    located = data[np.isfinite(shapely.bounds(np.asarray(data.geometry.array))).all(axis=1)]
    if not len(located):
        raise InputError("No row of the DataFrame has a location.")
    located = repair_shapes(settle_crs(located, Options(), notes), notes)
    return data.set_crs(located.crs, allow_override=True).set_geometry(
        located.geometry.reindex(data.index)
    )


def _degrees_taken_as_flat(rows: gpd.GeoDataFrame, xy: np.ndarray) -> list[Note]:
    if not within_degrees(xy):
        return []
    named = any(
        kind == DEGREES and _equals(rows[x], xy[:, 0]) and _equals(rows[y], xy[:, 1])
        for kind, _, x, y in coordinate_pairs(c for c in rows.columns if isinstance(c, str))
    )
    if not (named or look_like_degrees(xy)):
        return []
    if rows.crs is not None:
        claim = f"the CRS is {rows.crs.name}, but the coordinates are small enough to be degrees."
        return [warning("crs_looks_like_degrees", claim, _SET_CRS)]
    # At latitude 25 a degree of longitude is a tenth shorter than one of latitude.
    if named or abs(np.median(xy[:, 1])) > 25:
        claim = (
            "the data have no CRS, so distances are in plain units, but the coordinates look like "
            "degrees of longitude and latitude."
        )
        return [warning("no_crs", claim, _SET_CRS)]
    return [Note("no_crs", NO_CRS)]


def _outcomes_as_coordinates(
    rows: gpd.GeoDataFrame, xy: np.ndarray, outcomes: Iterable[str]
) -> list[Note]:
    return [
        warning(
            "outcome_is_coordinate",
            f"the outcome {name!r} is also a coordinate: the rows were placed by it. Distances, "
            "and so the intervals, are wrong unless it really is a position.",
            Remedy(
                "Name the columns that hold the places with the options x and y of spatialel.read.",
                "Choose the columns that hold the places on the Data page.",
                page="data",
            ),
        )
        for name in dict.fromkeys(outcomes)
        if name in rows.columns and any(_equals(rows[name], axis) for axis in xy.T)
    ]


def _equals(values: pd.Series, axis: np.ndarray) -> bool:
    if values.dtype.kind not in "iuf":
        return False
    numbers = values.to_numpy(float, na_value=np.nan)
    known = np.isfinite(numbers)
    return bool(known.any() and np.abs(numbers - axis)[known].max() <= 1e-6 * np.ptp(axis))
