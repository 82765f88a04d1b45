import json
import sqlite3
import tempfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatialel as sel
from spatialel.core.uploads import Upload
from spatialel.io import limits


@pytest.fixture(scope="module")
def areas():
    columns = {
        "název": ["Hněvošický háj", "b", "c"],
        "code": ["01", "02", "03"],
        "v": [1.5, None, 3],
    }
    return gpd.GeoDataFrame(columns, geometry=shapely.box([0, 1, 2], 50, [1, 2, 3], 51), crs=4326)


@pytest.fixture(scope="module")
def parts(areas, tmp_path_factory):
    folder = tmp_path_factory.mktemp("shapefile")
    areas.to_file(folder / "a.shp", encoding="cp1250")
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_same(data, expected):
    pd.testing.assert_frame_equal(data.drop(columns="geometry"), expected.drop(columns="geometry"))
    assert shapely.equals(data.geometry.array, expected.geometry.array).all()


def without(parts, *suffixes):
    return {name: part for name, part in parts.items() if not name.endswith(suffixes)}


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.geojson", "a.geojsonl", "a.parquet"])
def test_each_format_reads_back_equal(areas, tmp_path, name):
    path = tmp_path / "it's a folder!" / name
    path.parent.mkdir()
    areas.to_file(tmp_path / name) if name != "a.parquet" else areas.to_parquet(tmp_path / name)
    for written in tmp_path.glob("a.*"):
        written.rename(path.parent / written.name)
    data = sel.read(path)
    assert_same(data, areas)
    assert data.crs.equals(4326, ignore_axis_order=True)
    assert data.attrs == {"notes": (), "source": {"paths": [str(path)]}}


def test_shapefiles_as_they_arrive(areas, parts, zipped):
    nested = {f"in/side/{name.upper()}": part for name, part in parts.items()}
    for upload in [
        [Upload.of(name, part) for name, part in parts.items()],
        zipped({**nested, "__MACOSX/in/._A.SHP": b"x", "readme.txt": b"x"}),
        zipped(without(parts, ".shx")),
        zipped({**parts, "a.cpg": b"ANSI 1250\r\n"}),
        zipped({**without(parts, ".cpg"), "a.cst": b"windows-1250"}),
        zipped(
            {**without(parts, ".cpg"), "a.dbf": parts["a.dbf"][:29] + b"\xc8" + parts["a.dbf"][30:]}
        ),
    ]:
        assert_same(sel.read(upload), areas)


def test_a_shapefile_without_hints(areas, parts, zipped, notes):
    bare = zipped(without(parts, ".cpg", ".prj"))
    assert sel.read(bare).crs is None
    assert "guessed" in notes(sel.read(bare)) and "no CRS" in notes(sel.read(bare))
    assert "guessed" in notes(sel.read(zipped({**parts, "a.cpg": b"UTF-8"})))
    assert_same(sel.read(bare, encoding="cp1250"), areas)
    assert sel.read(bare, crs=4326).attrs["source"] == {"paths": ["data.zip"], "crs": 4326}


def test_incomplete_shapefiles_are_refused(parts, zipped):
    two_rows = parts["a.dbf"][:4] + b"\x02" + parts["a.dbf"][5:]
    for members, message in [
        (without(parts, ".dbf"), r"\.dbf file.* is missing"),
        (without(parts, ".shp"), r"\.shp file is missing"),
        ({**parts, "a.shp": parts["a.shp"][:-20]}, "cut short"),
        ({**parts, "a.dbf": parts["a.dbf"][:-20]}, "cut short"),
        ({**parts, "a.dbf": two_rows}, "3 shapes but its .dbf has 2 rows"),
    ]:
        with pytest.raises(sel.InputError, match=message):
            sel.read(zipped(members))


def test_several_layers_are_named_and_asked_about(areas, parts, zipped, tmp_path):
    areas.to_file(tmp_path / "two.gpkg", layer="a")
    areas[:2].to_file(tmp_path / "two.gpkg", layer="b")
    both = zipped({**parts, **{f"b{name[1:]}": part for name, part in parts.items()}})
    for file, rows in [(tmp_path / "two.gpkg", 2), (both, 3)]:
        with pytest.raises(sel.InputError, match="several layers: 'a', 'b'"):
            sel.read(file)
        assert len(sel.read(file, layer="b")) == rows
    packed = zipped({**parts, "two.gpkg": (tmp_path / "two.gpkg").read_bytes()})
    with pytest.raises(sel.InputError, match="'two/a', 'two/b'"):
        sel.read(packed, layer="two")
    assert len(sel.read(packed, layer="two/b")) == 2


def feature_collection(points, **members):
    features = [
        {"type": "Feature", "id": f"0{i}", "properties": {"v": v, "tags": [i]}, "geometry": shape}
        for i, (xy, v) in enumerate(points)
        for shape in [xy and {"type": "Point", "coordinates": xy}]
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def test_geojson(read_text, notes):
    points = [([500000, 4400000], "1.5"), (None, 2), ([501000, 4400000], None), ([5e5, 44e5, 9], 7)]
    data = read_text(feature_collection(points), "a.json")
    assert data.crs is None and "not degrees" in notes(data)
    assert data["id"].tolist() == ["00", "02", "03"]
    np.testing.assert_array_equal(data["v"], [1.5, np.nan, 7])
    named = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32617"}}
    assert read_text(feature_collection(points, crs=named), "a.json").crs == 32617


def test_a_linked_crs_is_not_followed(read_text, notes, tmp_path, areas):
    (tmp_path / "crs.wkt").write_text(areas.crs.to_wkt())
    link = {"type": "link", "properties": {"href": (tmp_path / "crs.wkt").as_uri()}}
    data = read_text(feature_collection([([1, 2], 1)], crs=link), "a.geojson")
    assert data.crs is None and "cannot be read" in notes(data)


@pytest.mark.parametrize(
    "suffix", ["vrt", "shp", "gpkg", "geojson", "csv", "parquet", "asc", "xlsx"]
)
def test_a_file_cannot_make_gdal_open_another(areas, parts, tmp_path, zipped, suffix):
    areas.to_file(tmp_path / "private.gpkg")
    vrt = (
        '<OGRVRTDataSource><OGRVRTLayer name="private"><SrcDataSource>'
        f"{tmp_path / 'private.gpkg'}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(sel.InputError):
        sel.read(zipped({**without(parts, ".shp"), f"a.{suffix}": vrt}))


def test_a_geopackage_cannot_hold_a_virtual_table_and_is_left_unchanged(areas, tmp_path):
    path = tmp_path / "a.gpkg"
    areas.to_file(path)
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE VIEW seen AS SELECT * FROM a")
        before = path.read_bytes()
        assert len(sel.read(path)) == 3 and path.read_bytes() == before
        database.executescript(
            "PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES "
            "('table', 't', 't', 0, 'CREATE VIRTUAL TABLE t USING VirtualOGR(''other.csv'')')"
        )
    with pytest.raises(sel.InputError, match="virtual table"):
        sel.read(path)


def test_a_zip_writes_nowhere_and_nothing_is_left(parts, zipped, tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    for folder in ("../..", tmp_path.as_posix()):
        assert (
            len(sel.read(zipped({f"{folder}/{name}": part for name, part in parts.items()}))) == 3
        )
    with pytest.raises(sel.InputError):
        sel.read(Upload.of("a.gpkg", b"SQLite format 3\x00" + bytes(2000)))
    assert list(tmp_path.rglob("*")) == [tmp_path / "temp"]


def test_limits(parts, zipped, read_text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    for refused in (lambda: sel.read(zipped(parts)), lambda: read_text("x,y\n" + "1,2\n" * 3)):
        with pytest.raises(sel.InputError, match="more than the limit of 2 rows"):
            refused()
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with pytest.raises(sel.InputError, match=r"Unpacked, data\.zip holds more than the limit"):
        sel.read(zipped({"a.csv": bytes(20_000)}))
    monkeypatch.setattr(limits, "MAX_UPLOAD_BYTES", 10)
    with pytest.raises(sel.InputError, match="upload is over the limit"):
        read_text("x,y\n1,2\n3,4\n")


@pytest.mark.parametrize(
    "name", ["a.zip", "a.xlsx", "a.dta", "a.parquet", "a.json", "a.csv.gz", "a.pdf"]
)
@pytest.mark.parametrize("content", [b"", b"PK\x03\x04" + bytes(range(256)), b"[" * 5000, b"[1]"])
def test_damaged_files_are_input_errors(read_text, name, content):
    with pytest.raises(sel.InputError, match=r"a\.\w+"):
        read_text(content, name)
