"""Which region each row is in: by a column, by boundaries, or on a grid of hexagons."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, check_column, check_count, counted
from spatialel.core.notes import Note, Notes
from spatialel.core.provenance import provenance
from spatialel.core.uploads import Upload
from spatialel.io.reading import read
from spatialel.model.rows import MIN_ROWS
from spatialel.model.sample import Sample, build_sample, with_text_names
from spatialel.space.hexagons import hexagons
from spatialel.space.labels import name_column
from spatialel.space.locations import centroids
from spatialel.space.regions import boundary_shapes, containing

MAX_REGIONS = 300
HEXAGONS, MAX_CELLS = "hexagons", 100
# Unless a count is given, a hexagon has about this many rows, up to a count that can be read.
_ROWS_A_CELL, _MOST_BY_DEFAULT = 60, 20
_BOUNDARY_SUFFIXES = (
    ".shp",
    ".zip",
    ".gpkg",
    ".geojson",
    ".json",
    ".parquet",
    ".kml",
    ".kmz",
    ".gdb",
)


@dataclass(frozen=True, eq=False)
class Grouping:
    """The regions' names, each row's place among them, and their outlines if they came with any."""

    heading: str
    names: tuple[str, ...]
    region_of: np.ndarray
    outlines: gpd.GeoSeries | None = None
    notes: tuple[Note, ...] = ()


def grouped_sample(
    formula: str, data: Any, by: Any, label: str | None, cells: int | None, also: Sequence[str]
) -> tuple[Sample, Grouping]:
    """The usable rows that lie in a region, and those regions."""
    data = with_text_names(data)
    text = by if isinstance(by, str) else None
    grid = text == HEXAGONS and (cells is not None or text not in data.columns)
    column = text is not None and not grid and (text in data.columns or not _is_file(text))
    if cells is not None and not grid:
        raise InputError(f"cells is a number of hexagons, so it needs by={HEXAGONS!r}.")
    if label is not None and (grid or column):
        raise InputError("label names the polygons of a boundary file, and by is not one.")
    if grid:
        sample = build_sample(formula, data, also)
        return sample, _on_hexagons(sample, cells)
    if column:
        sample = build_sample(formula, data, [by, *also])
        return sample, Grouping(by, *_named(sample.data[by], by))
    return _within_boundaries(formula, data, _boundaries(by), label, also)


def _is_file(text: str) -> bool:
    return PurePath(text).suffix.lower() in _BOUNDARY_SUFFIXES


def _on_hexagons(sample: Sample, cells: int | None) -> Grouping:
    if cells is None:
        cells = int(np.clip(len(sample) // _ROWS_A_CELL, 2, _MOST_BY_DEFAULT))
    codes, outlines = hexagons(sample.locations, check_count("cells", cells, 2, MAX_CELLS))
    note = Note(
        "hexagons",
        f"The regions are {counted(len(outlines), 'hexagon')} of equal area. Another grid would "
        "give other regions, so choose its size before looking at the verdicts.",
    )
    return Grouping("hexagon", *_named(pd.Series(codes + 1), "hexagon"), outlines, (note,))


def _boundaries(by: Any) -> gpd.GeoDataFrame:
    if isinstance(by, gpd.GeoSeries):
        return gpd.GeoDataFrame(geometry=by)
    if isinstance(by, gpd.GeoDataFrame):
        return with_text_names(by)
    parts = by if isinstance(by, (list, tuple)) else [by]
    files = [isinstance(part, (PurePath, Upload)) or _is_file(str(part)) for part in parts]
    if not any(files):
        raise InputError(
            f"by must be the name of one column, {HEXAGONS!r}, a boundary file or a GeoDataFrame "
            f"of polygons, not {type(by).__name__}."
        )
    return read(by)


def _within_boundaries(
    formula: str,
    data: gpd.GeoDataFrame,
    boundaries: gpd.GeoDataFrame,
    label: str | None,
    also: Sequence[str],
) -> tuple[Sample, Grouping]:
    heading, labels = _labels(boundaries, label)
    shapes = boundary_shapes(boundaries.geometry, data)
    xy = centroids(data.geometry)
    rows, polygons = containing(shapes, xy)
    polygon_of = np.full(len(data), len(shapes))
    np.minimum.at(polygon_of, rows, polygons)
    # A row with no location stays, so that the sample drops it for that reason.
    outside = (polygon_of == len(shapes)) & np.isfinite(xy).all(axis=1)
    if (inside := int((polygon_of < len(shapes)).sum())) < MIN_ROWS:
        raise InputError(
            f"The boundaries hold only {inside} of the {len(data):,} rows. Check that they cover "
            "the same area, and the CRS of both."
        )
    sample = build_sample(formula, data[~outside], also)
    polygon_of = polygon_of[~outside][sample.rows]
    names, region_of = _named(labels.iloc[polygon_of], heading)

    notes = Notes(note for note in provenance(boundaries).notes if note.is_warning)
    notes.add("boundaries", "A row is in the region that holds its location (a shape's centroid).")
    if lost := int(outside.sum()):
        notes.add("rows_dropped", f"Dropped {counted(lost, 'row')} outside every boundary.")
    if shared := int((labels.iloc[polygons].groupby(rows).nunique() > 1).sum()):
        notes.add(
            "regions_overlap",
            f"The first region in the file was taken for {counted(shared, 'row')} in several.",
        )
    if empty := labels.nunique() - len(names):
        notes.add("regions_empty", f"Left out {counted(empty, 'region')} with no rows.")
    used = shapes[labels.isin(labels.iloc[polygon_of]).to_numpy()]
    return sample, Grouping(heading, names, region_of, used, tuple(notes))


def _labels(boundaries: gpd.GeoDataFrame, label: str | None) -> tuple[str, pd.Series]:
    """What the polygons are called as a whole, and one by one."""
    given = label is not None
    label = (
        label if given else name_column(pd.DataFrame(boundaries.select_dtypes(exclude="geometry")))
    )
    if label is not None:
        check_column(label, boundaries.columns)
        labels = boundaries[label]
        if labels.dtype == object:
            labels = labels.map(str, na_action="ignore")
        # Two counties may share a name, so only a column that was asked for joins polygons.
        if labels.notna().all() and (given or labels.is_unique):
            return label, labels
        if given:
            raise InputError(f"Some polygons have no value in {label!r}. Choose another label.")
    return "region", pd.Series(np.arange(len(boundaries)) + 1)


def _named(column: pd.Series, heading: str) -> tuple[tuple[str, ...], np.ndarray]:
    """The regions' names in order, and each row's place among them."""
    if column.dtype == "geometry":
        raise InputError(f"{heading!r} holds shapes. Group by a column of names or codes.")
    codes, levels = pd.factorize(column.map(str) if column.dtype == object else column, sort=True)
    if len(levels) > MAX_REGIONS:
        raise InputError(
            f"{heading!r} has {len(levels):,} different values, and the limit is {MAX_REGIONS} "
            "regions. Group by a coarser column."
        )
    names = (str(v).removesuffix(".0") if isinstance(v, float) else str(v) for v in levels)
    return tuple(names), codes
