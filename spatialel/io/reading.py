"""Files in, a GeoDataFrame out, with a note on every repair and guess."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import geopandas as gpd
import pandas as pd

from spatialel.core.errors import InputError, check_choice, listing
from spatialel.core.notes import Notes
from spatialel.core.provenance import Provenance, Source
from spatialel.io.cleaning.columns import settle_missing
from spatialel.io.cleaning.coordinates import place_rows
from spatialel.io.cleaning.crs_checks import settle_crs
from spatialel.io.decoding import decode
from spatialel.io.files import SHAPEFILE_PARTS, File, PathLike, gather, path_list, path_text
from spatialel.io.formats import tables
from spatialel.io.formats.gdal import read_geopackage
from spatialel.io.formats.geojson import read_geojson
from spatialel.io.formats.lattices import ASCII_GRID, ascii_grid
from spatialel.io.formats.shapefiles import read_shapefile
from spatialel.io.options import TABLE_OPTIONS, ChoiceNeeded, Options, choose_layer
from spatialel.space.repair import drop_shapeless, repair_shapes

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
GEOJSON = (".geojson", ".geojsonl", ".json")
PARQUET = (".parquet", ".geoparquet")
# Among several files, those of an earlier rank are the data and the rest came along.
RANKS = (
    (".shp", ".gpkg", ".geojson", ".geojsonl", *PARQUET, ".asc"),
    (".csv", ".tsv", ".tab", ".dta", *WORKBOOKS),
    (".json", ".txt", ".dat", ".xyz", ""),
)


def read(
    path_or_paths: PathLike | Sequence[PathLike],
    *,
    layer: str | None = None,
    crs: Any = None,
    x: str | None = None,
    y: str | None = None,
    encoding: str | None = None,
    wkt: str | None = None,
    swap: bool = False,
    matrix: bool = False,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header_row: int | None = None,
    missing: Sequence[str | float] = (),
) -> gpd.GeoDataFrame:
    """Read a spatial file, a table with coordinates, or a lattice of values.

    Parameters
    ----------
    path_or_paths : path or list of paths
        A shapefile (zipped, or any or all of its parts), GeoPackage, GeoJSON, GeoParquet,
        delimited text, workbook, Stata file or ESRI ASCII grid.
    layer : str, optional
        The layer, sheet or file in a zip, where there are several.
    crs : optional
        The CRS that the coordinates are in, such as "EPSG:32617", or "none" for plain units.
        It replaces what the file says, and moves no point.
    x, y : str, optional
        The coordinate columns. By default lon/lat, else x/y, else col/row.
    encoding : str, optional
        The encoding of the text, such as "cp1250".
    wkt : str, optional
        The column that holds the shapes as well-known text.
    swap : bool
        Exchange the two coordinates.
    matrix : bool
        The file is a rectangle of values. It becomes the columns row, col and value.
    separator : str, optional
        The character between fields, or "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark, where 1.234 or 1,234 could be read either way.
    header_row : int, optional
        The row with the column names, counted from 1. With 0 they are column_1, column_2, ...
    missing : list of numbers or str
        Further codes for a missing value, such as -9999.

    Returns
    -------
    GeoDataFrame
        ``attrs["notes"]`` lists every guess, repair and dropped row.

    Raises
    ------
    InputError
        If the file cannot be read, or could be read in several ways. The message names the
        option that settles it.
    """
    options = Options(
        layer, crs, x, y, encoding, wkt, swap, matrix, separator, decimal, header_row, missing
    )
    notes = Notes()
    paths = path_list(path_or_paths)
    table, name = _load(paths, options, notes, lattice=True)
    has_shapes = isinstance(table, gpd.GeoDataFrame)
    if has_shapes and (x is not None or wkt is not None):
        table, has_shapes = pd.DataFrame(table).drop(columns="geometry"), False
    data = table if has_shapes else place_rows(table, name, options, notes)
    data = drop_shapeless(data, notes)
    if len(data):
        data = repair_shapes(settle_crs(data, options, notes), notes)
    if data.empty:
        raise InputError(f"No row of {name} has a location.")
    if len(data.columns) == 1:
        data.insert(0, "fid", data.index - 1)
        notes.add(
            "no_columns",
            "The file has no columns. 'fid' counts its shapes from 0, to join a table on.",
        )
    return _finished(data, paths, options, notes)


def read_table(path: PathLike, **options: Any) -> pd.DataFrame:
    """Read a table that needs no coordinates.

    Parameters
    ----------
    path : path
        A file in any format that `read` takes. Shapes are left out.
    **options
        `layer`, `encoding`, `separator`, `decimal`, `header_row` and `missing`, as for `read`.

    Returns
    -------
    DataFrame
        ``attrs["notes"]`` lists every guess and skipped row.
    """
    for option in options:
        check_choice("An option for a table", option, TABLE_OPTIONS)
    notes = Notes()
    paths, checked = path_list(path), Options(**options)
    table = _load(paths, checked, notes, lattice=False)[0]
    if isinstance(table, gpd.GeoDataFrame):
        table = pd.DataFrame(table).drop(columns="geometry")
    return _finished(table, paths, checked, notes)


def _finished(table: pd.DataFrame, paths: list[PathLike], options: Options, notes: Notes) -> Any:
    source = Source(paths=tuple(map(path_text, paths)), options=options.given())
    return Provenance(tuple(notes), source).attach(table.reset_index(drop=True))


def _load(
    paths: list[PathLike], options: Options, notes: Notes, lattice: bool
) -> tuple[pd.DataFrame, str]:
    """The table in the file, indexed by the file's row numbers, and the file's name."""
    files = gather(paths)
    holder = os.path.basename(path_text(paths[0])) if len(paths) == 1 else "The set of files"
    file, inner, prefix = _choose_file(files, holder, options.layer, notes)
    if file.size == 0:
        raise InputError(f"{file.name} is empty.")
    try:
        table = _parse(file, files, replace(options, layer=inner), notes, lattice)
    except ChoiceNeeded as error:
        if prefix and error.option == "layer":
            choose_layer([prefix + name for name in error.choices], None, file.name)
        raise
    if not len(table):
        raise InputError(f"{file.name} has no rows.")
    return settle_missing(table, options, notes), file.name


def _parse(
    file: File, files: list[File], options: Options, notes: Notes, lattice: bool
) -> pd.DataFrame:
    if file.suffix == ".shp":
        shapes = read_shapefile(file, files, options.encoding, notes)
    elif file.suffix == ".gpkg":
        shapes = read_geopackage(file, options.layer, notes)
    elif file.suffix in GEOJSON:
        text = decode(file.read(), file.name, options.encoding, notes)
        shapes = read_geojson(text, file.name, notes)
    elif file.suffix in PARQUET:
        return tables.read_parquet(file, options, notes)
    elif file.suffix == ".dta":
        return tables.read_stata(file, options, notes)
    elif file.suffix == ".asc" or ASCII_GRID.match(file.read(100).decode("ascii", "ignore")):
        prj = [f.read(2**16) for f in files if (f.stem, f.suffix) == (file.stem, ".prj")]
        text = decode(file.read(), file.name, options.encoding, notes)
        return ascii_grid(
            text, file.name, prj[0].decode("latin-1") if prj else None, options, notes
        )
    else:
        return tables.read_cells(file, options, notes, lattice)
    return tables.tidy_shapes(shapes, options, notes)


def _choose_file(
    files: list[File], holder: str, layer: str | None, notes: Notes
) -> tuple[File, str | None, str]:
    """The file that holds the data, the layer to read in it, and what its layers' names start with.

    A layer inside one of several files is written FILE/LAYER.
    """
    ranked = [[file for file in files if file.suffix in rank] for rank in RANKS]
    readable = [file for rank in ranked for file in rank]
    if not readable:
        raise InputError(_unreadable(files))
    stems = Counter(file.path.stem for file in readable)
    named = {f.path.stem if stems[f.path.stem] == 1 else str(f.path): f for f in readable}
    best = next(rank for rank in ranked if rank)
    wanted = None if layer is None else str(layer)
    for name, file in named.items():
        if wanted is None or len(named) == 1:
            break
        if wanted.lower() in (name.lower(), file.name.lower()):
            return file, None, f"{name}/"
        if wanted.startswith(f"{name}/"):
            return file, wanted.removeprefix(f"{name}/"), f"{name}/"
    has_layers = best[0].suffix in (".gpkg", *WORKBOOKS)
    if len(best) > 1 or (wanted is not None and not has_layers):
        return named[choose_layer(list(named), wanted, holder)], None, ""
    if others := [file.name for file in ranked[1] if file not in best]:
        notes.add(
            "file_chosen",
            f"Read {best[0].name}, not {listing(others)}. To use a table too, join it.",
        )
    return best[0], wanted, ""


def _unreadable(files: list[File]) -> str:
    names = listing(file.name for file in files)
    suffixes = {file.suffix for file in files}
    if suffixes & set(SHAPEFILE_PARTS):
        return f"The .shp file is missing: there is only {names}. Supply all the parts together."
    if suffixes & {".gal", ".gwt"}:
        return f"{names} holds neighbours, not data. Read the data, then give this as the weights."
    if ".zip" in suffixes:
        return f"The archive holds further archives: {names}. Unpack it and choose one."
    return (
        f"No format that can be read was found in {names}. Save the data as a shapefile, "
        "GeoPackage, GeoJSON, GeoParquet, CSV, xlsx, Stata .dta or ESRI ASCII grid."
    )
