import json
import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import spatialel as sel
from spatialel.space.regions import region_of
from tests.layouts import points

CORNERS = [(7, 11), (10, 11), (10, 13), (7, 13)]
BOX = shapely.Polygon(CORNERS)


@pytest.mark.parametrize("region", [BOX, BOX.wkt, CORNERS, gpd.GeoSeries([BOX, None])])
def test_a_polygon_keeps_the_rows_whose_centroid_is_inside(columbus, region):
    before = dict(columbus.attrs)
    kept = sel.restrict(columbus, region)
    assert kept.index.equals(columbus.index[columbus.centroid.within(BOX)])
    assert len(region_of(kept).left_out) == 49 - len(kept) > 0
    assert columbus.attrs == before


def test_the_region_comes_before_everything_else_and_is_disclosed(columbus):
    result = sel.scpc("crime ~ inc", sel.restrict(columbus, column="ew", values=1))
    pd.testing.assert_frame_equal(
        result.table(), sel.scpc("crime ~ inc", columbus[columbus["ew"] == 1]).table()
    )
    assert "The sampling region (ew is 1) keeps 29 of 49 rows." in result.notes


def test_recorded_steps_repeat_the_restriction(columbus):
    kept = sel.restrict(sel.restrict(columbus, BOX), column="cp", values=np.array([1.0]))
    again = sel.example("columbus")
    for step in json.loads(json.dumps(kept.attrs))["source"]["steps"]:
        again = getattr(sel, step["function"])(again, **step["arguments"])
    assert again.index.equals(kept.index)
    assert len(region_of(pickle.loads(pickle.dumps(kept))).left_out) == 49 - len(kept)


def test_a_boundary_in_another_crs_keeps_its_shape():
    states = sel.example("us_income")
    box = gpd.GeoSeries([shapely.box(-125, 40, -70, 49)], crs=4326)
    data = states.set_geometry(states.to_crs(5070).centroid)
    kept = sel.restrict(data, box)
    assert kept.index.equals(data.index[data.to_crs(4326).within(box[0])])
    assert region_of(kept.to_crs(4326)).outline.total_bounds == pytest.approx(
        box.total_bounds, abs=1e-3
    )


def test_a_region_may_cross_the_date_line_or_itself():
    data = points([(178, 0), (-178, 0), (0, 0)], crs=4326)
    assert sel.restrict(data, shapely.box(175, -5, 185, 5)).index.tolist() == [0, 1]
    bow_tie = [(-1, -1), (181, 1), (181, -1), (-1, 1)]
    assert sel.restrict(data, bow_tie).index.tolist() == [0, 2]


def test_dates_and_repeated_labels():
    days = pd.to_datetime(["2020-01-01", "2020-01-02", None])
    data = points([(0, 0), (1, 1), (2, 0)], day=days).set_axis(["a"] * 3)
    for value in (days[1], "2020-01-02"):
        assert sel.restrict(data, column="day", values=[value])["day"].tolist() == [days[1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give either"),
        ({"column": "ew"}, "Give either"),
        ({"region": BOX, "column": "ew", "values": 1}, "Give either"),
        ({"region": "boundary.shp"}, "spatialel.read"),
        ({"region": 3}, "must be a polygon"),
        ({"region": shapely.Point(8, 12)}, "no area"),
        ({"region": shapely.box(0, 0, 1, 1)}, "No row lies inside"),
        ({"region": gpd.GeoSeries([BOX], crs=4326)}, "the data have none"),
        ({"column": "we", "values": 1}, "no column"),
        ({"column": "ew", "values": []}, "empty"),
        ({"column": "ew", "values": [1, 7]}, "No row has 7 in 'ew'"),
    ],
)
def test_bad_regions_are_explained(columbus, arguments, message):
    with pytest.raises(sel.InputError, match=message):
        sel.restrict(columbus, **arguments)
