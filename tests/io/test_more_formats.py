"""Geodatabases, KML, MapInfo, FlatGeobuf, JSON of every kind, SPSS, SAS, R and GeoTIFF."""

import gzip
import json
import sqlite3
import struct
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyreadstat
import pytest
import rasterio
import rdata
import shapely

import spatialel as sel
from spatialel.core.uploads import Upload
from spatialel.io import limits

SQUARES = [shapely.box(7 + i, 50, 8 + i, 51) for i in range(3)]
TABLE = pd.DataFrame({"town": ["Köln", "Bonn", "Trier"], "v": [1.5, 2.5, 4.0], "n": [11, 22, 33]})
POINTS = TABLE.assign(lon=[7.5, 8.5, 9.5], lat=50.5)
DRIVERS = {
    "gdb": "OpenFileGDB",
    "tab": "MapInfo File",
    "mif": "MapInfo File",
    "fgb": "FlatGeobuf",
    "kml": "KML",
}


def assert_towns(data):
    data = data.sort_values("v", ignore_index=True)
    assert data[TABLE.columns].to_dict("list") == TABLE.to_dict("list")
    assert data.crs.is_geographic and data["n"].dtype.kind in "if"
    centres = shapely.get_coordinates(shapely.centroid(data.geometry.array))
    np.testing.assert_allclose(centres, POINTS[["lon", "lat"]], atol=1e-5)


def written(folder, suffix):
    path = folder / f"towns.{suffix}"
    options = {"encoding": "cp1252"} if suffix in ("tab", "mif") else {}
    towns = gpd.GeoDataFrame(TABLE.astype({"n": "int32"}), geometry=SQUARES, crs=4326)
    towns.to_file(path, driver=DRIVERS[suffix], **options)
    return path


def as_json(document):
    return Upload("data.json", json.dumps(document).encode())


@pytest.mark.parametrize("suffix", DRIVERS)
def test_formats_on_disk_zipped_and_uploaded(tmp_path, zipped, suffix, monkeypatch):
    path = written(tmp_path, suffix)
    parts = {
        str(p.relative_to(tmp_path)): p.read_bytes() for p in tmp_path.rglob("*") if p.is_file()
    }
    for given in (path, zipped(parts), [Upload.of(*part) for part in parts.items()]):
        assert_towns(sel.read(given))
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    with pytest.raises(sel.InputError, match="limit"):
        sel.read(path)


def test_a_geodatabase_holds_layers_and_tables(tmp_path):
    path = written(tmp_path, "gdb")
    pyogrio.write_dataframe(TABLE[["town", "v"]], path, "rates", "OpenFileGDB", append=True)
    assert sel.join(sel.read(path), path, "town", layer="rates")["v_table"].tolist() == [
        1.5,
        2.5,
        4,
    ]


@pytest.mark.parametrize("suffix", ["fgb", "kml", "mif", "tab", "tif", "topojson", "sav", "rds"])
def test_a_virtual_file_under_another_name_opens_nothing(tmp_path, suffix):
    source = f"<SrcDataSource>{written(tmp_path, 'fgb')}</SrcDataSource>"
    virtual = (
        f'<OGRVRTDataSource><OGRVRTLayer name="towns">{source}</OGRVRTLayer></OGRVRTDataSource>'
    )
    with pytest.raises(sel.InputError):
        sel.read(Upload(f"a.{suffix}", virtual.encode()))


def test_a_mif_that_is_cut_short_is_refused(tmp_path):
    path = written(tmp_path, "mif")
    path.write_bytes(path.read_bytes().rpartition(b"Region")[0])
    with pytest.raises(sel.InputError, match="fewer shapes"):
        sel.read(path)


def test_a_mapinfo_view_is_refused(tmp_path):
    view = f'!table\n!version 300\nOpen Table "{written(tmp_path, "tab")}"\nCreate View v As\n'
    with pytest.raises(sel.InputError, match="points to other files"):
        sel.read(Upload("view.tab", view.encode()))


def test_kmz_folders_and_links(tmp_path, zipped, notes):
    def folder(name, value):
        data = f'<ExtendedData><Data name="v"><value>{value}</value></Data></ExtendedData>'
        point = f"<Point><coordinates>{value},50,0</coordinates></Point>"
        return (
            f"<Folder><name>{name}</name><Placemark/><Placemark>{data}{point}</Placemark></Folder>"
        )

    link = f"<NetworkLink><Link><href>{written(tmp_path, 'kml')}</href></Link></NetworkLink>"
    body = link + folder("a", 11) + folder("b", 12)
    text = f"<kml xsi:schemaLocation='a'><Document>{body}</Document></kml>"
    kmz = Upload("a.kmz", zipped({"doc.kml": text}).content)
    with pytest.raises(sel.InputError, match="several layers: 'a', 'b', 'all folders'"):
        sel.read(kmz)
    both = sel.read(kmz, layer="all folders")
    assert both["v"].tolist() == both.geometry.x.tolist() == [11, 12] and "1 link" in notes(both)
    with pytest.raises(sel.InputError, match="DOCTYPE"):
        sel.read(Upload("a.kml", f'<!DOCTYPE kml [<!ENTITY a "b">]>{text}'.encode()))


def test_topojson():
    arcs = [[[2 * i, 0], [2, 0], [0, 2], [-2, 0], [0, -2]] for i in range(3)]
    rows = TABLE.to_dict("records")
    shapes = [{"type": "Polygon", "arcs": [[i]], "properties": row} for i, row in enumerate(rows)]
    layer = {"type": "GeometryCollection", "geometries": [{"type": None}, *shapes]}
    transform = {"scale": [0.5, 0.5], "translate": [7, 50]}
    topology = {"type": "Topology", "transform": transform, "arcs": arcs}
    assert_towns(sel.read(as_json(topology | {"objects": {"towns": layer}})))
    several = as_json(topology | {"objects": {"towns": layer, "one": shapes[1]}})
    assert sel.read(several, layer="one")["town"].tolist() == ["Bonn"]


@pytest.mark.parametrize(
    "shapes",
    [
        [{"x": x, "y": 50.5} for x in POINTS["lon"]],
        [{"rings": [list(square.exterior.coords)[::-1]]} for square in SQUARES],
    ],
)
def test_esri_json(shapes, notes):
    rows = zip([{}, *TABLE.to_dict("records")], [None, *shapes], strict=True)
    document = {
        "spatialReference": {"wkid": 4326},
        "features": [{"attributes": row, "geometry": shape} for row, shape in rows],
        "exceededTransferLimit": True,
    }
    assert_towns(data := sel.read(as_json(document)))
    assert "Warning: the server cut" in notes(data)


@pytest.mark.parametrize(
    "text",
    [
        *(POINTS.to_json(orient=way) for way in ("records", "columns", "index", "split", "table")),
        POINTS.to_json(orient="records", lines=True),
        json.dumps(POINTS.to_dict("list")),
        json.dumps([list(POINTS), *POINTS.astype(str).to_numpy().tolist()]),
        json.dumps({"status": "ok", "result": {"records": POINTS.to_dict("records")}}),
        json.dumps([{"page": 1}, POINTS.to_dict("records")]),
    ],
    ids=range(10),
)
def test_json_tables(read_text, text):
    assert_towns(read_text(text, "towns.json"))


def test_the_census_api_keeps_codes_and_gives_numbers():
    table = sel.read_table(as_json([["income", "state"], ["35408", "01"], ["65454", "13"]]))
    assert table.to_dict("list") == {"income": [35408, 65454], "state": ["01", "13"]}


def test_geojson_with_four_numbers_a_position():
    ring = [[*xy, 5, 6] for xy in SQUARES[0].exterior.coords]
    feature = {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": [[ring]]}}
    assert sel.read(as_json(feature)).geometry[0].equals(SQUARES[0])


@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        ("sav", pyreadstat.write_sav),
        ("xpt", pyreadstat.write_xport),
        ("rds", lambda table, path: rdata.write_rds(path, table)),
        (
            "RData",
            lambda table, path: rdata.write_rda(path, {"k": 1, "t": table}, compression="xz"),
        ),
    ],
)
def test_files_from_statistics_programs(tmp_path, suffix, write, monkeypatch):
    write(POINTS.astype({"town": object}), str(path := tmp_path / f"towns.{suffix}"))
    assert_towns(sel.read(path))
    with pytest.raises(sel.InputError, match="damaged"):
        sel.read(Upload(path.name, path.read_bytes()[:90]))
    monkeypatch.setattr(limits, "MAX_ROWS", 2)
    with pytest.raises(sel.InputError, match="limit"):
        sel.read(path)


def test_spss_missing_values_and_labels(tmp_path, notes):
    settings = {"missing_ranges": {"n": [22]}, "variable_value_labels": {"n": {33: "Refused"}}}
    pyreadstat.write_sav(TABLE, path := tmp_path / "t.sav", **settings)
    np.testing.assert_array_equal((table := sel.read_table(path))["n"], [11, np.nan, 33])
    assert "declares missing in 'n'" in notes(table) and "labelled 'Refused'" in notes(table)


def serialized(values, **attributes):
    """A vector or list as R's serialize writes it; an underscore in row_names stands for a dot."""

    def text(item):
        return struct.pack(">ii", 0x8009, len(item.encode())) + item.encode()

    kind, pack = {
        str: (16, text),
        float: (14, lambda item: struct.pack(">d", item)),
        int: (13, lambda item: struct.pack(">i", item)),
        bytes: (19, lambda item: item),
    }[type(values[0])]
    flags = kind | (0x200 if attributes else 0) | (0x100 if "class_" in attributes else 0)
    out = struct.pack(">ii", flags, len(values)) + b"".join(map(pack, values))
    for name, value in attributes.items():
        tag = text({"class_": "class", "row_names": "row.names"}.get(name, name))
        out += (
            struct.pack(">ii", 0x402, 1)
            + tag
            + (value if isinstance(value, bytes) else serialized(value))
        )
    return out + (struct.pack(">i", 254) if attributes else b"")


def test_an_sf_data_frame():
    rings = [serialized(np.ravel(s.exterior.coords.xy).tolist(), dim=[5, 2]) for s in SQUARES]
    shapes = [
        serialized([serialized([ring])], class_=["XY", "MULTIPOLYGON", "sfg"]) for ring in rings
    ]
    wkt = serialized([gpd.GeoSeries(crs=4326).crs.to_wkt()])
    crs = serialized([serialized(["WGS 84"]), wkt], names=["input", "wkt"], class_=["crs"])
    frame = serialized(
        [
            serialized([2, 1, 3], levels=["Bonn", "Köln", "Trier"], class_=["factor"]),
            serialized([1.5, 2.5, 4.0]),
            serialized(
                [11.0, 22.0, 33.0],
                labels=serialized([33.0], names=["Missing"]),
                class_=["haven_labelled"],
            ),
            serialized([0.0, 1.0, 365.0], class_=["Date"]),
            serialized(shapes, crs=crs, class_=["sfc_MULTIPOLYGON", "sfc"]),
        ],
        names=["town", "v", "n", "day", "geom"],
        row_names=[-(2**31), -3],
        sf_column=["geom"],
        class_=["sf", "tbl_df", "data.frame"],
    )
    content = b"X\n" + struct.pack(">iii", 2, 0x40300, 0x20300) + frame
    assert_towns(data := sel.read(Upload("towns.rds", gzip.compress(content))))
    assert data["day"][2] == pd.Timestamp("1971-01-01")
    assert any("labelled 'Missing'" in note for note in data.attrs["notes"])


def test_a_geotiff_is_a_lattice(tmp_path, monkeypatch):
    values = np.array([[[0.1, 2, -1], [4, 5, 6]]] * 2, dtype="float32")
    grid = {
        "width": 3,
        "height": 2,
        "count": 2,
        "dtype": "float32",
        "nodata": -1,
        "crs": "EPSG:32617",
    }
    corner = rasterio.Affine(10, 0, 500_000, 0, -10, 4_000_000)
    with rasterio.open(
        path := tmp_path / "a.tif", "w", transform=corner, compress="lzw", **grid
    ) as raster:
        raster.write(values)
        raster.scales = (1, 2)
    data = sel.read(path, layer="1")
    assert data["value"].tolist() == [0.1, 2, 4, 5, 6] and data.crs == 32617
    assert data.geometry[4] == shapely.Point(500_025, 3_999_985)
    assert sel.read(path, layer="2")["value"].max() == 12
    with pytest.raises(sel.InputError, match="several bands"):
        sel.read(path)
    monkeypatch.setattr(limits, "MAX_ROWS", 5)
    with pytest.raises(sel.InputError, match="limit"):
        sel.read(path, layer="1")


def test_an_arcinfo_prj_beside_a_grid():
    grid = b"ncols 2\nnrows 1\nxllcorner 500000\nyllcorner 4000000\ncellsize 10\n1 2\n"
    prj = b"Projection UTM\r\nZone 17\r\nDatum NAD83\r\nUnits METERS\r\nParameters\r\n"
    assert sel.read([Upload("a.asc", grid), Upload("a.prj", prj)]).crs.to_epsg() == 26917


def test_a_geopackage_is_read_with_the_edits_in_its_log(tmp_path, notes):
    gpd.GeoDataFrame(TABLE, geometry=SQUARES, crs=4326).to_file(
        path := tmp_path / "towns.gpkg", SPATIAL_INDEX="NO"
    )
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("UPDATE towns SET v = 9.5")
        database.commit()
        assert sel.read(path)["v"].tolist() == [9.5] * 3
        assert ".gpkg-wal" in notes(sel.read(Upload(path.name, path.read_bytes())))


@pytest.mark.parametrize(
    ("name", "content", "real_name"),
    [
        ("rain.nc", b"CDF\x01", "netCDF"),
        ("roads.gml", b"<?xml", "GML"),
        ("data.7z", b"7z\xbc\xaf", "7-Zip"),
        ("table.csv", b"%PDF-1.7", "PDF"),
        ("table.dat", b"$FL2@(#) SPSS", "SPSS"),
        ("download.bin", b"\x89HDF\r\n", "HDF"),
        ("towns.map", b"\x00", "MapInfo"),
        ("a.json", b'{"error": "no key"}', "JSON, but not"),
    ],
)
def test_anything_else_is_refused_by_its_real_name(name, content, real_name):
    with pytest.raises(sel.InputError, match=real_name):
        sel.read(Upload(name, content))
