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
