"""What GDAL reads for us, and how it is kept from reading anything else.

GDAL chooses a driver by content, and some drivers open other files and URLs. So it only ever
sees a copy whose first bytes were checked or written by us, under a name of ours, in a folder of
its own.
"""

import re
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
import pyproj

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Notes
from spatialel.io import limits
from spatialel.io.cleaning.columns import rounded_ids
from spatialel.io.files import File
from spatialel.io.options import choose_layer

# Drivers recognise text by its first few kilobytes. After this, they see none of the file's own.
PADDING = " \n" * 10_000
_GEODATABASE_TABLE = re.compile(r"a[0-9a-f]{8}\.gdbtabl[ex]")
_HARMLESS_MODULE = re.compile(
    r"""CREATE VIRTUAL TABLE ("[^"]*"|'[^']*'|\w+) USING (rtree|fts\d)\s*\(""", re.IGNORECASE
)


@contextmanager
def private_folder() -> Iterator[Path]:
    """A folder that only this user can read, removed afterwards whatever happens."""
    with tempfile.TemporaryDirectory(prefix="spatialel-") as folder:
        yield Path(folder)


def copy(file: File, path: Path) -> None:
    with file.open() as source, path.open("wb") as target:
        shutil.copyfileobj(source, target)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        # The warnings are about heights, measures and unclosed rings, which get notes later.
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # pyogrio raises all sorts on a damaged file.
        raise InputError(f"{name} is damaged and cannot be read. Export it again.") from error


def check_size(path: Path, name: str, layer: str | None = None) -> int:
    """The number of rows that a layer claims, once its size is within the limits."""
    with _refusing_damage(name):
        about = pyogrio.read_info(str(path), layer=layer, force_feature_count=True)
    limits.check_shape(about["features"], len(about["fields"]), name)
    return about["features"]


def read_layer(path: str, name: str, shapes_needed: bool = True, **options: Any) -> Any:
    """Read a checked copy of the file that the user knows as `name`."""
    with _refusing_damage(name):
        data = pyogrio.read_dataframe(path, on_invalid="fix", **options)
        if long := rounded_ids(data):
            where = {key: options[key] for key in ("layer", "encoding") if key in options}
            exact = pyogrio.read_arrow(path, columns=long, read_geometry=False, **where)[1]
            for column in (c for c in long if exact[c].type == "int64" and len(exact) == len(data)):
                data[column] = pd.array(exact[column].to_pylist(), "Int64")
    if shapes_needed and not isinstance(data, gpd.GeoDataFrame):
        raise InputError(f"{name} holds no shapes.")
    return data


def crs_of_prj(text: str, notes: Notes) -> pyproj.CRS | None:
    """The CRS in well-known text, or in the keywords that ArcInfo wrote."""
    text = text.lstrip("\ufeff\xef\xbb\xbf \r\n")
    try:
        return pyproj.CRS.from_wkt(text)
    except pyproj.exceptions.CRSError:
        pass
    if text.lower().startswith("projection"):
        # GDAL knows the keywords, but takes them only from beside a shapefile.
        with private_folder() as folder, warnings.catch_warnings(action="ignore"):
            gpd.GeoSeries.from_xy([0], [0]).to_file(folder / "layer.shp")
            (folder / "layer.prj").write_text(text, "latin-1", "replace")
            if crs := pyogrio.read_info(str(folder / "layer.shp"))["crs"]:
                return pyproj.CRS(crs)
    notes.add("prj_unreadable", "The .prj file is not in a form that can be read, and was ignored.")
    return None


def read_flatgeobuf(file: File) -> gpd.GeoDataFrame:
    """Read a FlatGeobuf file."""
    start = file.read(12)
    # Byte 11 ends the header's length, and with it the text that another driver could recognise.
    if not start.startswith(b"fgb\x03fgb") or start[11:] != b"\x00":
        raise InputError(f"{file.name} is damaged or is not a FlatGeobuf file.")
    with private_folder() as folder:
        copy(file, path := folder / "layer.fgb")
        return _whole_layer(path, file.name)


def read_geodatabase(database: File, layer: str | None, shapes_first: bool) -> pd.DataFrame:
    """Read one layer of a File Geodatabase. With `shapes_first`, a plain table must be named."""
    with private_folder() as folder:
        (path := folder / "layers.gdb").mkdir()
        for part in database.parts:
            if _GEODATABASE_TABLE.fullmatch(part.name.lower()):
                copy(part, path / part.name.lower())
        with _refusing_damage(database.name):
            kinds = dict(pyogrio.list_layers(str(path)).tolist())
        if shapes_first and layer is None and any(kinds.values()):
            kinds = {name: kind for name, kind in kinds.items() if kind}
        if not kinds:
            raise InputError(f"The File Geodatabase {database.name} has no layer that can be read.")
        chosen = choose_layer(list(kinds), layer, database.name)
        data = _whole_layer(path, database.name, chosen, shapes_needed=False, fid_as_index=True)
    if "OBJECTID" not in data.columns.str.upper():
        data.insert(0, "OBJECTID", data.index)
    return data.reset_index(drop=True)


def _whole_layer(path: Path, name: str, layer: str | None = None, **options: Any) -> Any:
    claimed = check_size(path, name, layer)
    data = read_layer(str(path), name, layer=layer, **options)
    if len(data) < claimed:
        raise InputError(f"{name} is cut short. Download or copy it again.")
    return data


def read_geopackage(
    file: File, files: Sequence[File], layer: str | None, notes: Notes
) -> gpd.GeoDataFrame:
    """Read one layer of a GeoPackage, with the edits in its -wal file if that is among `files`."""
    start = file.read(20)
    if not start.startswith(b"SQLite format 3\x00"):
        raise InputError(f"{file.name} is damaged or is not a GeoPackage.")
    logs = [f for f in files if f.stem == file.stem and f.suffix == ".gpkg-wal"]
    if start[18:19] == b"\x02" and not logs:
        notes.add(
            "no_edit_log",
            f"If {file.name} was open in another program, its latest edits are in a .gpkg-wal "
            "file, and none came with it.",
        )
    with private_folder() as folder:
        copy(file, path := folder / "layer.gpkg")
        if logs:
            copy(logs[0], folder / "layer.gpkg-wal")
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
    # This moves the logged edits into the file, so that GDAL reads just what is checked here.
    database.execute("PRAGMA journal_mode = DELETE")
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
