"""Any file of rows and columns to a DataFrame whose index is the file's row numbers."""

import io
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow.parquet

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Notes, Remedy
from spatialel.io import limits
from spatialel.io.cleaning import layout, stacks
from spatialel.io.cleaning.columns import rounded_ids, tidy_columns
from spatialel.io.cleaning.coordinates import with_shapes
from spatialel.io.cleaning.numbers import typed_columns
from spatialel.io.decoding import decode
from spatialel.io.files import File
from spatialel.io.formats import lattices
from spatialel.io.formats.delimited import text_grid
from spatialel.io.formats.kinds import check_not_another_format
from spatialel.io.formats.workbooks import sheet_grid
from spatialel.io.options import ChoiceNeeded, Options


def read_cells(file: File, options: Options, notes: Notes, lattice: bool) -> pd.DataFrame:
    """Read delimited text or a workbook; if `lattice`, a matrix becomes one row for each cell."""
    stored, separator = None, None
    # People rename files, and some sites serve text under the name .xls.
    if file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        grid, stored = sheet_grid(file, options.layer, notes)
    else:
        check_not_another_format(file)
        text = decode(file.read(), file.name, options.encoding, notes)
        if (
            text[:500]
            .lstrip()
            .lower()
            .startswith(("<!doctype", "<html", "<?xml", "<table", "<ogr", "<kml"))
        ):
            raise InputError(f"{file.name} is a web page or XML, not a table. Save it as CSV.")
        grid, separator = text_grid(text, file.name, options.delimiter)
        del text
    grid = layout.trimmed(grid, file.name)
    header_row = layout.find_header(grid) if options.header_row is None else options.header_row
    if header_row and header_row not in grid.index:
        raise InputError(
            f"Row {header_row:,} of {file.name} is empty.",
            Remedy("Set header_row to the row of names.", "Set Header row to the row of names."),
        )
    open_to_matrix = lattice and options.x is None and options.wkt is None
    if options.matrix or (open_to_matrix and lattices.is_matrix(grid, header_row)):
        return lattices.matrix_table(grid, header_row, stored, options, notes)
    if not header_row and options.header_row is None:
        advice = (
            "to that row's number, or to 0 to name the columns column_1, column_2 and so on. If "
            "the file is a lattice of values, set matrix."
        )
        raise ChoiceNeeded(
            f"{file.name} seems to have no row of column names.",
            "header_row",
            remedy=Remedy(f"Set header_row {advice}", f"Set Header row {advice}"),
        )
    guessed = options.header_row is None
    if header_row:
        grid = stacks.one_table(grid, header_row, not guessed, file.name, notes)
    table, names = layout.table_below(grid, header_row, guessed, file.name, separator, notes)
    limits.check_shape(len(table), table.shape[1], file.name)
    if stored is not None:
        stored = stored.loc[table.index, table.columns].set_axis(names, axis=1)
    table = table.set_axis(names, axis=1)
    if stored is None:
        table = layout.split_packed(table, notes)
    return typed_columns(table, options, notes, stored, None if separator == ";" else ".")


def read_parquet(file: File, options: Options, notes: Notes) -> pd.DataFrame:
    """Read GeoParquet, or a plain Parquet table."""
    content = io.BytesIO(file.read())
    try:
        about = pyarrow.parquet.read_metadata(content)
        limits.check_shape(about.num_rows, about.num_columns, file.name)
        groups = (about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        limits.check_bytes(sum(groups), f"Unpacked, {file.name}")
        spatial = b"geo" in (about.metadata or {})
        table = gpd.read_parquet(content) if spatial else pd.read_parquet(content)
        for name in rounded_ids(table):
            exact = pd.read_parquet(content, columns=[name], dtype_backend="numpy_nullable")[name]
            if exact.dtype.kind in "iu":
                table[name] = exact.array
    except InputError:
        raise
    except Exception as error:  # Arrow, GEOS, PROJ and json each have their own.
        raise InputError(f"{file.name} is damaged or is not a Parquet file.") from error
    named = [name for name in table.index.names if name and name not in table.columns]
    table = table.reset_index(named).reset_index(drop=True) if named else table
    return tidy_shapes(table, options, notes) if spatial else tidy_columns(table, options, notes)


def table_of(records: list[dict[str, Any]], name: str) -> pd.DataFrame:
    """A row for each record, and a column for each key, within the limits."""
    limits.check_shape(len(records), len({key for record in records for key in record}), name)
    return pd.DataFrame(records, index=range(len(records)), dtype=object)


def tidy_shapes(
    data: gpd.GeoDataFrame, options: Options, notes: Notes, untyped: bool = False
) -> gpd.GeoDataFrame:
    """`tidy_columns` for a table that comes with its shapes."""
    shapes = [name for name, values in data.items() if values.dtype == "geometry"]
    if spare := [name for name in shapes if name != data.active_geometry_name]:
        notes.add("extra_geometry", f"Left out the further geometry in {listing(spare)}.")
    return with_shapes(
        tidy_columns(pd.DataFrame(data).drop(columns=shapes), options, notes, untyped),
        data.geometry.array,
        data.crs,
    )
