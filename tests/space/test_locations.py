import geopandas as gpd
import numpy as np
import pytest
import shapely

import spatialel as sel
from spatialel.numerics.distances import distances
from spatialel.space.locations import locate
from tests.layouts import dense_distances, points

AROUND_THE_DATE_LINE = np.array([[178.0, -17], [-179, -16], [179.5, -19], [-178, -18.5]])


def test_distances_on_the_globe_are_great_circles():
    spots = locate(points(AROUND_THE_DATE_LINE, 4326)).points
    expected = dense_distances(AROUND_THE_DATE_LINE, geographic=True)
    np.testing.assert_allclose(distances(spots, spots), expected, atol=1e-9)


def test_the_flat_projection_keeps_local_distances_and_inverts():
    locations = locate(points(AROUND_THE_DATE_LINE, 4326))
    expected = dense_distances(AROUND_THE_DATE_LINE, geographic=True)
    np.testing.assert_allclose(dense_distances(locations.plane), expected, rtol=1e-3)
    np.testing.assert_allclose(locations.from_plane(locations.plane), AROUND_THE_DATE_LINE)


def test_a_shape_cut_by_the_date_line_lies_on_it():
    halves = shapely.MultiPolygon([shapely.box(179, 0, 180, 1), shapely.box(-180, 0, -179, 1)])
    xy = locate(gpd.GeoDataFrame(geometry=[halves], crs=4326)).xy
    np.testing.assert_allclose(xy, [[180, 0.5]])


def test_metres_labelled_as_degrees_are_refused():
    with pytest.raises(sel.InputError, match="off the globe"):
        locate(points([[500_000, 4_000_000]], 4326))


@pytest.mark.parametrize(
    ("parts", "longitude"),
    [
        ([shapely.box(-100, 0, 100, 10)], 0),
        (
            [shapely.box(-5, 0, 9, 10), shapely.box(-62, 0, -61, 10), shapely.box(165, 0, 166, 10)],
            8.25,
        ),
        ([shapely.box(-170, 0, -140, 10), shapely.box(170, 0, 180, 10)], 197.5),
        ([shapely.Polygon([(170, 0), (-170, 0), (-170, 10), (170, 10)])], 180),
    ],
)
def test_a_wide_shape_is_not_taken_to_cross_the_date_line(parts, longitude):
    xy = locate(gpd.GeoDataFrame(geometry=[shapely.MultiPolygon(parts)], crs=4326)).xy
    np.testing.assert_allclose(xy, [[longitude, 5]], atol=1e-9)


def scattered(west, south, east, north):
    return np.random.default_rng(0).uniform([west, south], [east, north], (40, 2))


@pytest.mark.parametrize(
    ("box", "crs"),
    [
        ((5, 58, 30, 70), 3857),
        ((-74.1, 40.6, -73.9, 40.8), 3857),
        ((-170, -60, 170, 70), "ESRI:54009"),
    ],
)
def test_a_distorting_projection_is_measured_on_the_globe(box, crs):
    degrees = scattered(*box)
    locations = locate(points(degrees, 4326).to_crs(crs))
    expected = dense_distances(degrees, geographic=True)
    np.testing.assert_allclose(distances(locations.points, locations.points), expected, atol=1e-4)
    np.testing.assert_allclose(locations.from_plane(locations.plane), locations.xy, atol=0.1)
    assert (locations.unit, locations.given_unit, locations.measured(2000)) == ("km", "m", 2)
    assert [note.code for note in locations.notes] == ["measured_on_globe"]
    assert locations.at(locations.xy[:1] * 0).on_globe


@pytest.mark.parametrize(
    ("box", "crs"),
    [
        ((-84, 30, -80, 35), 32617),
        ((-124, 25, -67, 49), 5070),
        ((-18, 28, 34, 71), 3035),
        ((-74.1, 40.6, -73.9, 40.8), 2263),
        ((0, 46, 4, 48), 27572),
    ],
)
def test_ordinary_projections_are_left_alone(box, crs):
    locations = locate(points(scattered(*box), 4326).to_crs(crs))
    assert locations.points is locations.xy and locations.measured(2000) == 2000
    assert not locations.notes


def test_a_band_in_web_mercator_is_in_true_metres():
    data = points(scattered(5, 58, 30, 70), 4326)
    expected = sel.neighbors(data, "distance", distance=300)
    assert sel.neighbors(data.to_crs(3857), "distance", distance=300_000) == expected
