"""Lattices that are stored as a rectangle of values: a matrix, an ASCII grid or a GeoTIFF."""

import re
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, counted
from spatialel.core.notes import Notes, Remedy
from spatialel.io import limits
from spatialel.io.cleaning.marks import MISSING, NO_NUMBER
from spatialel.io.cleaning.numbers import looks_numeric, typed_columns
from spatialel.io.files import File
from spatialel.io.formats.gdal import crs_of_prj
from spatialel.io.options import ChoiceNeeded, Options, choose_layer

ASCII_GRID = re.compile(r"\s*(ncols|nrows)\s+\d+\s+(ncols|nrows)\s", re.IGNORECASE)


def is_matrix(grid: pd.DataFrame, header_row: int) -> bool:
    """Whether the cells are a block of numbers whose columns are unnamed or only counted."""
    if header_row:
        header, labels = grid.loc[header_row], grid.loc[header_row + 1 :].iloc[:50, 0]
        labelled = header.iloc[0] == "" or _counts(labels)
        if not (_counts(header) or (labelled and _counts(header.iloc[1:]))):
            return False
    cells = pd.Series(grid.loc[header_row + 1 :].iloc[1:50, 1:50].to_numpy().ravel(), dtype="str")
    numbers = looks_numeric(cells) | cells.isin(MISSING + NO_NUMBER) | cells.isna()
    # Three columns without names may as well be x, y and a value.
    return grid.shape[1] > 3 and len(cells) > 0 and bool(numbers.all())


def matrix_table(
    grid: pd.DataFrame,
    header_row: int,
    stored: pd.DataFrame | None,
    options: Options,
    notes: Notes,
) -> pd.DataFrame:
    """One row for each cell, with the columns row, col and value."""
    grid = grid.loc[header_row or _first_of_values(grid, notes) :]
    grid = grid.loc[:, (grid.notna() & (grid != "")).any() | _inside(grid)]
    first = grid.iloc[0]
    unsure = options.header_row is None and _counts(first.iloc[1:]) and len(first) > 3
    if header_row or unsure:
        grid = grid.iloc[1:]
        labels = grid.iloc[:, 0]
        by_name = first.iloc[0] == "" or not _counts(first)
        if by_name and (_counts(labels) or not looks_numeric(labels).any()):
            grid = grid.iloc[:, 1:]
        notes.add(
            "matrix_labels",
            f"The first {'row and column' if grid.shape[1] < len(first) else 'row'} of the matrix "
            "held labels.",
            Remedy(
                "If the first row holds values, set header_row to 0.",
                "If the first row holds values, set the header row to 0.",
            ),
        )
    if grid.empty:
        raise InputError("The matrix holds no values.")
    if (short := grid.isna().any(axis=1)).any():
        raise InputError(f"Row {grid.index[short][0]:,} of the matrix is shorter than others.")
    if len(set(np.diff(grid.index))) > 1:
        # Blank rows here and there, unlike one after every row, are strips without values.
        grid = grid.reindex(range(grid.index[0], grid.index[-1] + 1), fill_value="")
    limits.check_shape(grid.size, 1, "With a row for each cell, the matrix")
    cells = pd.DataFrame(
        {"value": grid.to_numpy().ravel()}, grid.index.repeat(grid.shape[1]), dtype="str"
    )
    # Zeros in front do not make a code of a value in a matrix.
    cells["value"] = cells["value"].str.replace(r"^0+(\d+)$", r"\1", regex=True)
    rows = cells.index
    if stored is not None:
        stored = pd.DataFrame({"value": stored.loc[grid.index, grid.columns].to_numpy().ravel()})
    changes = Notes()
    values = typed_columns(cells.reset_index(drop=True), options, changes, stored)["value"]
    if values.dtype.kind not in "if":
        odd = np.flatnonzero(values.notna() & ~looks_numeric(values.astype("str")))
        where = f" Row {rows[odd[0]]:,} holds {values[odd[0]]!r}." if len(odd) else ""
        raise ChoiceNeeded(
            f"A matrix must hold only numbers.{where}",
            "header_row",
            remedy=Remedy(
                "Set the option header_row or missing.", "Set the header row, or what is missing."
            ),
        )
    notes += changes
    notes.add(
        "read_as_lattice",
        f"Read as a lattice of {len(grid):,} rows and {grid.shape[1]:,} columns, with x = col and "
        "y = row.",
        Remedy(
            "If it is a table without names, set header_row to 0 and name x and y.",
            "If it is a table without names, set the header row to 0 and choose x and y.",
        ),
    )
    return _cells(values.to_numpy().reshape(grid.shape), options, notes)


def ascii_grid(
    text: str, name: str, prj: str | None, options: Options, notes: Notes
) -> gpd.GeoDataFrame:
    """The cells of an ESRI ASCII grid, as points at their centres."""
    head = re.match(
        r"(?:\s*(?:ncols|nrows|[xy]ll\w+|cellsize|d[xy]|nodata_value)\s+\S+)*", text, re.I
    )
    words = (head[0] if head else "").lower().replace(",", ".").split()
    try:
        field = {key: float(value) for key, value in zip(words[::2], words[1::2], strict=True)}
        shape = int(field["nrows"]), int(field["ncols"])
        steps = [field.get(f"d{axis}") or field["cellsize"] for axis in "xy"]
        west, south = (
            field[f"{axis}llcenter"]
            if f"{axis}llcenter" in field
            else field[f"{axis}llcorner"] + step / 2
            for axis, step in zip("xy", steps, strict=True)
        )
        limits.check_shape(shape[0] * shape[1], 1, f"With a row for each cell, {name}")
        body = (
            text[head.end() if head else 0 :].replace(",", ".").split(maxsplit=shape[0] * shape[1])
        )
        values = np.array(body, dtype=float).reshape(shape)
    except InputError:
        raise
    except (KeyError, ValueError, OverflowError) as error:
        raise InputError(
            f"{name} is not a whole ESRI ASCII grid. It needs ncols, nrows, xllcorner, yllcorner "
            "and cellsize, and then ncols × nrows numbers."
        ) from error
    values[np.isclose(values, field.get("nodata_value", np.nan), rtol=1e-7, atol=0)] = np.nan
    table = _cells(values, options, notes)
    x, y = west + (table["col"] - 1) * steps[0], south + (shape[0] - table["row"]) * steps[1]
    crs = crs_of_prj(prj, notes) if prj else None
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(x, y), crs=crs)


def read_geotiff(file: File, options: Options, notes: Notes) -> gpd.GeoDataFrame:
    """The cells of one band of a GeoTIFF, as points at their centres."""
    try:
        import rasterio
    except ImportError as error:
        raise InputError(
            f"{file.name} is a GeoTIFF, which needs the package rasterio. Install it with "
            "'pip install rasterio', or save the file as an ESRI ASCII grid."
        ) from error
    try:
        # With one driver, and in memory, GDAL has no other file to open.
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.MemoryFile(file.read(), ext=".tif") as memory,
            memory.open(driver="GTiff") as raster,
        ):
            height, width = raster.shape
            limits.check_shape(height * width, 1, f"With a row for each cell, {file.name}")
            tile = raster.block_shapes[0]
            limits.check_bytes(8 * raster.count * tile[0] * tile[1], f"A tile of {file.name}")
            band = int(
                choose_layer([str(i) for i in raster.indexes], options.layer, file.name, "band")
            )
            stored = raster.read(band, masked=True)
            scale, offset = raster.scales[band - 1], raster.offsets[band - 1]
            transform, crs = raster.transform, raster.crs.to_wkt() if raster.crs else None
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        raise InputError(f"{file.name} is damaged or is not a GeoTIFF.") from error
    if stored.dtype.kind == "c":
        raise InputError(f"{file.name} holds complex numbers. Save a band of real ones.")
    # By way of the shortest text, so that a stored 0.1 stays 0.1.
    values = (stored.data.astype(str) if stored.dtype == np.float32 else stored.data).astype(float)
    table = _cells(np.where(np.ma.getmaskarray(stored), np.nan, values), options, notes)
    if (scale, offset) != (1, 0):
        table["value"] = table["value"] * scale + offset
        notes.add(
            "values_scaled",
            f"As the file says, values were scaled by {scale:g} and {offset:g} was added.",
        )
    col, row = table["col"] - 0.5, table["row"] - 0.5
    x = transform.a * col + transform.b * row + transform.c
    y = transform.d * col + transform.e * row + transform.f
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(x, y), crs=crs)


def _cells(values: np.ndarray, options: Options, notes: Notes) -> pd.DataFrame:
    codes = pd.to_numeric(pd.Series(options.missing, dtype=object), errors="coerce")
    rows, columns = np.nonzero(~np.isnan(values) & ~np.isin(values, codes))
    if empty := values.size - len(rows):
        notes.add("empty_cells", f"Left out {counted(empty, 'cell')} with no value.")
    return pd.DataFrame({"row": rows + 1, "col": columns + 1, "value": values[rows, columns]})


def _first_of_values(grid: pd.DataFrame, notes: Notes) -> int:
    """The number of the first row that is more than a title."""
    for row, cells in grid.iloc[:20].iterrows():
        filled = cells[cells.notna() & (cells != "")]
        if len(filled) > 1 or (looks_numeric(filled) | filled.isin(MISSING)).all():
            if row != grid.index[0]:
                notes.add(
                    "lines_skipped",
                    f"The matrix starts in row {row}; the lines above were skipped.",
                )
            return int(row)
    return int(grid.index[0])


def _inside(grid: pd.DataFrame) -> np.ndarray:
    """Whether each column has a filled one on both sides: an empty strip is part of the lattice."""
    filled = (grid.notna() & (grid != "")).any().to_numpy()
    return np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]


def _counts(labels: pd.Series) -> bool:
    """Whether the labels run 1, 2, 3 or V1, V2, V3, from 0, 1 or 2."""
    parts = labels[labels != ""].dropna().str.extract(r"^(\D{0,20})(\d{1,6})$")
    numbers = pd.to_numeric(parts[1]).to_numpy()
    return (
        len(parts) > 1
        and parts[0].nunique() == 1
        and numbers[0] <= 2
        and bool((np.diff(numbers) == 1).all())
    )
