"""A result's mapped values as a GeoPackage with one layer."""

import io
import warnings
from collections.abc import Iterable

import geopandas as gpd
import pandas as pd

from spatialel.core.errors import InputError
from spatialel.exports.destinations import SIGNATURE
from spatialel.model.panel import panel_of
from spatialel.model.periods import CHANGE, MEAN
from spatialel.results.base import Result

MAX_KEY_COLUMNS = 4
# SQLite stops at 2,000 columns.
MAX_COLUMNS = 1990
RESERVED = ("fid", "geom", "geometry")


def geopackage(result: Result, level: float) -> bytes:
    """The layer is named for the method, and its description holds the heading and the notes."""
    mapped = result.mapped(level)
    if mapped is None:
        raise InputError(
            f"This result ({result.title}) has no values on a map, so there is no GeoPackage to "
            "write. Export its table instead."
        )
    keys = _keys(mapped, result.call and result.call.data, result.settings.get("period"))
    values = list(mapped.drop(columns=mapped.active_geometry_name).items())
    if len(keys) + len(values) > MAX_COLUMNS:
        raise InputError(f"A GeoPackage holds at most {MAX_COLUMNS:,} columns. Export the table.")
    # The result's own columns choose first, so their names do not depend on the data's.
    names = distinct_names(name for name, _ in [*values, *keys])
    names = names[len(values) :] + names[: len(values)]
    columns = {n: _storable(column) for n, (_, column) in zip(names, keys + values, strict=True)}
    layer = gpd.GeoDataFrame(columns, geometry=mapped.geometry.array)
    description = " ".join([SIGNATURE, f"{result.heading(level)}.", *result.notes_at(level)])
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        layer.to_file(
            content, driver="GPKG", layer=result.method, layer_options={"DESCRIPTION": description}
        )
    return content.getvalue()


def distinct_names(names: Iterable[object]) -> list[str]:
    """Number the names that clash: SQLite ignores case, and the format keeps some for itself.

    >>> distinct_names(["residual", "Residual", "FID"])
    ['residual', 'Residual_2', 'FID_2']
    """
    taken = set(RESERVED)
    distinct = []
    for name in names:
        stem = "".join(c if c.isprintable() else " " for c in str(name)).strip() or "column"
        free, count = stem, 1
        while free.casefold() in taken:
            count += 1
            free = f"{stem}_{count}"
        taken.add(free.casefold())
        distinct.append(free)
    return distinct


def _keys(
    mapped: gpd.GeoDataFrame, data: object, period: str | None
) -> list[tuple[object, pd.Series]]:
    """What to join on: the index, the columns that tell rows apart, a panel's place and period."""
    index = mapped.index.to_flat_index()
    keys: list[tuple[object, pd.Series]] = []
    if isinstance(data, gpd.GeoDataFrame) and (rows := _same_shapes(mapped, data)) is not None:
        keys = [
            (name, column)
            for name, column in rows.items()
            if (pd.api.types.is_string_dtype(column) or column.dtype.kind in "iu")
            and column.is_unique
            and not (name in mapped.columns and column.tolist() == mapped[name].tolist())
        ][:MAX_KEY_COLUMNS]
        if (panel := panel_of(data)) is not None:
            table, taken = rows.rename(columns=str), {str(name) for name, _ in keys}
            names = [panel.place_column, *(panel.columns if period not in (MEAN, CHANGE) else ())]
            keys += [(name, table[name]) for name in names if name and name not in taken]
    return [(index.name or "index", index.to_series()), *keys]


def _same_shapes(mapped: gpd.GeoDataFrame, data: gpd.GeoDataFrame) -> gpd.GeoDataFrame | None:
    """The rows of `data` that `mapped` shows, if it shows rows and not groups of them."""
    if not data.index.is_unique:
        return data if data.index.equals(mapped.index) else None
    places = data.index.get_indexer(mapped.index)
    if (places < 0).any():
        return None
    rows = data.iloc[places]
    return rows if rows.geometry.array.geom_equals_identical(mapped.geometry.array).all() else None


def _storable(column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True)
    return column if column.dtype.kind in "biuf" else column.astype("str")
