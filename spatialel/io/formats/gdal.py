"""The two formats that GDAL reads for us: shapefiles and GeoPackages.

GDAL chooses a driver by content, and some drivers open other files and URLs. So it only ever
sees a copy whose first bytes were checked, under a name of ours, in a folder of its own.
"""

import re
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Notes
from spatialel.io import limits
from spatialel.io.files import File
from spatialel.io.options import choose_layer

_HARMLESS_MODULE = re.compile(
    r"""CREATE VIRTUAL TABLE ("[^"]*"|'[^']*'|\w+) USING (rtree|fts\d)\s*\(""", re.IGNORECASE
)


@contextmanager
def private_folder() -> Iterator[Path]:
    """A folder that only this user can read, removed afterwards whatever happens."""
    with tempfile.TemporaryDirectory(prefix="spatialel-") as folder:
        yield Path(folder)


def read_layer(path: str, name: str, **options: Any) -> gpd.GeoDataFrame:
    """Read a checked copy of the file that the user knows as `name`."""
    try:
        # The warnings are about heights, measures and unclosed rings, which get notes later.
        with warnings.catch_warnings(action="ignore"):
            data = pyogrio.read_dataframe(path, on_invalid="fix", **options)
    except Exception as error:  # pyogrio raises all sorts on a damaged file.
        raise InputError(f"{name} is damaged and cannot be read. Export it again.") from error
    if not isinstance(data, gpd.GeoDataFrame):
        raise InputError(f"{name} holds no shapes.")
    return data


def read_geopackage(file: File, layer: str | None, notes: Notes) -> gpd.GeoDataFrame:
    """Read one layer of a GeoPackage."""
    start = file.read(16)
    if not start.startswith(b"SQLite format 3\x00"):
        raise InputError(f"{file.name} is damaged or is not a GeoPackage.")
    with private_folder() as folder:
        path = folder / "layer.gpkg"
        with file.open() as source, path.open("wb") as copy:
            shutil.copyfileobj(source, copy)
        try:
            with closing(sqlite3.connect(path)) as database:
                chosen, key = _checked_layer(database, layer, file.name, notes)
        except sqlite3.Error as error:
            raise InputError(f"{file.name} is damaged or is not a GeoPackage.") from error
        data = read_layer(str(path), file.name, layer=chosen, fid_as_index=True)
    # GDAL hides the primary key, which is often the very column to join on.
    if key and key.lower() != "fid" and key not in data.columns:
        data.insert(0, key, data.index)
    return data.reset_index(drop=True)


def _checked_layer(
    database: sqlite3.Connection, layer: str | None, name: str, notes: Notes
) -> tuple[str, str | None]:
    """The layer to read and its primary key, once nothing in the file can reach outside it."""
    database.execute("PRAGMA trusted_schema = OFF")
    views = []
    for kind, table, page, sql in database.execute(
        "SELECT type, name, rootpage, sql FROM sqlite_master"
    ).fetchall():
        if kind.lower() == "table" and not page and not _HARMLESS_MODULE.match(sql or ""):
            raise InputError(
                f"{name} has a virtual table, {table!r}, which could open other files. "
                "Export the layer to a new GeoPackage."
            )
        if kind.lower() == "view":
            database.execute(f"DROP VIEW {_quoted(table)}")
            views.append(table)
    database.commit()
    listed = [row[0] for row in database.execute("SELECT table_name FROM gpkg_geometry_columns")]
    if skipped := [table for table in listed if table in views]:
        notes.add(
            "views_skipped",
            f"Views are not read: {listing(skipped)}. Export one as a layer to use it.",
        )
    if not (layers := [table for table in listed if table not in views]):
        raise InputError(" ".join([f"{name} has no layer of shapes.", *notes.texts()]))
    chosen = choose_layer(layers, layer, name)
    columns = database.execute(f"PRAGMA table_info({_quoted(chosen)})").fetchall()
    (rows,) = database.execute(f"SELECT count(*) FROM {_quoted(chosen)}").fetchone()
    limits.check_shape(rows, len(columns), name)
    return chosen, next((column[1] for column in columns if column[5]), None)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
