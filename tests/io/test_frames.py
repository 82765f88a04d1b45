"""Frames made in Python get the locations and the checks that a file gets."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import spatialel as sel
from spatialel.io.frames import as_spatial, frame_notes
from tests.layouts import points


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        rng.uniform([5, 58, 0, 0], [30, 70, 1, 1], (30, 4)), columns=["lon", "lat", "y", "x"]
    )


def warned(data, used=("x", "y"), outcomes=("y",)):
    return [note.code for note in frame_notes(data, used, outcomes) if note.is_warning]


def test_a_plain_frame_is_located_as_its_file_would_be(table, read_text):
    from_file = read_text(table.to_csv(index=False))
    assert as_spatial(from_file) is from_file
    for plain in (
        table,
        pd.DataFrame(from_file),
        table.rename(columns={"lon": "LONGNUM", "lat": "LATNUM"}),
    ):
        found = as_spatial(plain)
        assert (
            found.crs == 4326 and found.geometry.geom_equals_exact(from_file.geometry, 1e-9).all()
        )
    assert as_spatial(from_file[["x", "geometry"]].to_wkt(rounding_precision=-1)).geometry.x.equals(
        from_file.geometry.x
    )
    assert "geometry" not in table and not table.attrs


def test_its_rows_and_index_are_kept(table):
    table.loc[3, "lon"] = np.nan
    found = as_spatial(table.set_axis(["a"] * 30))
    assert list(found.index) == ["a"] * 30 and np.flatnonzero(found.geometry.isna()) == [3]


def test_join_and_neighbors_take_a_plain_frame(table):
    assert sel.neighbors(table, "knn", k=3) == sel.neighbors(as_spatial(table), "knn", k=3)
    values = pd.DataFrame({"code": range(529, 499, -1), "v": range(29, -1, -1)})
    assert sel.join(table.assign(code=range(500, 530)), values)["v"].tolist() == list(range(30))


@pytest.mark.parametrize("data", [pd.DataFrame({"a": [1], "b": [2]}), [1, 2]])
def test_data_without_locations_are_refused(data):
    with pytest.raises(sel.InputError, match="GeoDataFrame"):
        as_spatial(data)


def test_a_missing_value_code_is_pointed_out_once_and_only_if_used(table, read_text):
    table.loc[0, "x"] = -666666666
    assert warned(as_spatial(table)) == ["likely_missing_code"]
    assert warned(as_spatial(table), used=["y"]) == []
    checked = read_text(table.to_csv(index=False))
    assert warned(checked) == []
    assert warned(checked.assign(y=checked["x"])) == ["likely_missing_code"]


@pytest.mark.parametrize("crs", [4326, 3857])
def test_rows_at_the_origin(table, crs):
    table.loc[:2, ["lon", "lat"]] = 0
    assert warned(points(table[["lon", "lat"]].to_numpy(), 4326).to_crs(crs)) == ["rows_at_origin"]


def test_degrees_with_no_crs(table):
    flat = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.lon, table.lat))
    assert warned(flat) == warned(flat.drop(columns=["lon", "lat"])) == ["no_crs"]
    assert frame_notes(points(table[["x", "y"]].to_numpy()), []) == []


def test_an_outcome_is_not_a_coordinate_in_silence(table):
    assert warned(as_spatial(table[["y", "x"]])) == ["outcome_is_coordinate"]


@pytest.mark.parametrize(("scale", "crs", "x"), [(1, 4326, "s_2"), (1000, None, "s_1")])
def test_statas_places_come_before_x_and_y(table, scale, crs, x):
    stata = as_spatial(table.rename(columns={"lat": "s_1", "lon": "s_2"}) * scale)
    assert stata.crs == crs and stata.geometry.x.tolist() == stata[x].tolist()
    assert warned(stata) == []
