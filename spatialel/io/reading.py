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
from spatialel.io.cleaning.columns import settle_missing, tidy_columns
from spatialel.io.cleaning.coordinates import place_rows
from spatialel.io.cleaning.crs_checks import settle_crs
from spatialel.io.decoding import decode
from spatialel.io.files import File, PathLike, gather, path_list, path_text
from spatialel.io.formats import gdal, kinds, labelled, lattices, tables
from spatialel.io.formats.json_files import read_json
from spatialel.io.formats.kml import read_kml
from spatialel.io.formats.mapinfo import read_mapinfo
from spatialel.io.formats.r_data import read_r_data
from spatialel.io.formats.shapefiles import read_shapefile
from spatialel.io.options import TABLE_OPTIONS, ChoiceNeeded, Options, choose_layer
from spatialel.space.repair import drop_shapeless, repair_shapes

# The formats that one function reads from one file.
_READERS = {
    ".dta": labelled.read_stata,
    **dict.fromkeys(kinds.SPSS_AND_SAS, labelled.read_spss_or_sas),
    **dict.fromkeys(kinds.R_DATA, read_r_data),
    **dict.fromkeys(kinds.PARQUET, tables.read_parquet),
    **dict.fromkeys(kinds.GEOTIFF, lattices.read_geotiff),
}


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
    brackets: Literal["negative", "positive", "missing"] | None = None,
    trailing_minus: Literal["negative", "bound"] | None = None,
    dash: Literal["zero", "missing"] | None = None,
) -> gpd.GeoDataFrame:
    """Read a spatial file, a table with coordinates, or a lattice of values.

    Parameters
    ----------
    path_or_paths : path or list of paths
        A shapefile or MapInfo table (zipped, or any or all of its parts), File Geodatabase,
        GeoPackage, GeoJSON, TopoJSON, Esri JSON, KML, KMZ, FlatGeobuf or GeoParquet; a table as
        delimited text, a workbook, JSON or a Stata, SPSS, SAS or R file; an ESRI ASCII grid or a
        GeoTIFF.
    layer : str, optional
        The layer, sheet, band, R object or file in a zip, where there are several.
    crs : optional
        The CRS that the coordinates are in, such as "EPSG:32617", or "none" for plain units.
        It replaces what the file says, and moves no point.
    x, y : str, optional
        The coordinate columns. By default lon/lat, else s_1/s_2, else x/y, else col/row.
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
        Of several tables, one beneath another, it chooses one.
    missing : list of numbers or str
        Further codes for a missing value, such as -9999.
    brackets : {"negative", "positive", "missing"}, optional
        What (12.3) means. By default it is negative, with a warning if nothing else is.
    trailing_minus : {"negative", "bound"}, optional
        What 1939- means: -1939, or 1939 or less. By default a bound if no value is lower.
    dash : {"zero", "missing"}, optional
        What a lone dash among numbers means. By default it is missing, with a warning if the
        column has no zero.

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
        layer,
        crs,
        x,
        y,
        encoding,
        wkt,
        swap,
        matrix,
        separator,
        decimal,
        header_row,
        missing,
        brackets,
        trailing_minus,
        dash,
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
        `layer`, `encoding`, `separator`, `decimal`, `header_row`, `missing`, `brackets`,
        `trailing_minus` and `dash`, as for `read`.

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
    if file.suffix in _READERS:
        return _READERS[file.suffix](file, options, notes)
    if file.suffix in kinds.JSON:
        kinds.check_not_another_format(file)
        text = decode(file.read(), file.name, options.encoding, notes)
        return read_json(text, file.name, options, notes)
    if file.suffix in kinds.KML:
        return tables.tidy_shapes(read_kml(file, options, notes), options, notes, untyped=True)
    if file.suffix == ".shp":
        table = read_shapefile(file, files, options.encoding, notes)
    elif file.suffix == ".gpkg":
        table = gdal.read_geopackage(file, files, options.layer, notes)
    elif file.suffix == ".gdb":
        table = gdal.read_geodatabase(file, options.layer, shapes_first=lattice)
    elif file.suffix == ".fgb":
        table = gdal.read_flatgeobuf(file)
    elif file.suffix == ".mif" or kinds.is_mapinfo(file):
        table = read_mapinfo(file, files, options.encoding, notes)
    elif file.suffix == ".asc" or lattices.ASCII_GRID.match(
        file.read(100).decode("ascii", "ignore")
    ):
        prj = [f.read(2**16) for f in files if (f.stem, f.suffix) == (file.stem, ".prj")]
        text = decode(file.read(), file.name, options.encoding, notes)
        return lattices.ascii_grid(
            text, file.name, prj[0].decode("latin-1") if prj else None, options, notes
        )
    else:
        return tables.read_cells(file, options, notes, lattice)
    tidy = tables.tidy_shapes if isinstance(table, gpd.GeoDataFrame) else tidy_columns
    return tidy(table, options, notes)


def _choose_file(
    files: list[File], holder: str, layer: str | None, notes: Notes
) -> tuple[File, str | None, str]:
    """The file that holds the data, the layer to read in it, and what its layers' names start with.

    A layer inside one of several files is written FILE/LAYER.
    """
    # The .dat beside a MapInfo table is a part of it.
    parts = {(file.stem, ".dat") for file in files if file.suffix in (".map", ".id")}
    ranks = [(file, kinds.rank(file)) for file in files if (file.stem, file.suffix) not in parts]
    ranked = [[file for file, own in ranks if own == rank] for rank in range(len(kinds.RANKS))]
    readable = [file for rank in ranked for file in rank]
    if not readable:
        raise kinds.refusal(files)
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
    has_layers = best[0].suffix in kinds.LAYERED
    if len(best) > 1 or (wanted is not None and not has_layers):
        return named[choose_layer(list(named), wanted, holder)], None, ""
    if others := [file.name for rank in ranked[1:-1] for file in rank if file not in best]:
        notes.add(
            "file_chosen",
            f"Read {best[0].name}, not {listing(others)}. To use a table too, join it.",
        )
    return best[0], wanted, ""
