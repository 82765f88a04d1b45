"""A GeoPackage is replaced only when it is certain that spatialel wrote it."""

import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

import spatialel as sel
from spatialel.exports.destinations import sqlite_uri
from tests.exports.made_up import made_up


@pytest.fixture
def result(columbus):
    return made_up(shapes=columbus[["inc", "geometry"]])


@pytest.fixture
def ours(result, tmp_path):
    return sel.export(result, tmp_path / "50% of #1 é.gpkg")


@pytest.mark.parametrize(
    "statements",
    ["BEGIN EXCLUSIVE", "PRAGMA journal_mode=WAL; CREATE TABLE edits (a)"],
    ids=["locked", "edits in its log"],
)
def test_a_file_in_use_is_kept_until_it_is_closed(statements, result, ours):
    with closing(sqlite3.connect(ours, isolation_level=None)) as other_program:
        other_program.executescript(statements)
        with pytest.raises(sel.InputError, match=r"Cannot tell|open in another"):
            sel.export(result, ours)
    sel.export(result, ours)
    assert list(ours.parent.iterdir()) == [ours]


def test_a_damaged_file_is_kept(result, ours):
    ours.write_bytes(damaged := ours.read_bytes()[:200])
    with pytest.raises(sel.InputError, match="Cannot tell"):
        sel.export(result, ours)
    assert ours.read_bytes() == damaged


def test_windows_paths_give_sqlite_no_host():
    assert sqlite_uri(PureWindowsPath(r"\\host\maps\a b.gpkg")) == "file:////host/maps/a%20b.gpkg"
    assert sqlite_uri(PureWindowsPath(r"C:\maps\a?.gpkg")) == "file:///C:/maps/a%3F.gpkg"
