"""Data in Web Mercator, or in a plain DataFrame, give the results of longitude and latitude."""

import numpy as np
import pandas as pd
import pytest

import spatialel as sel
from spatialel.plot.methods.scpc import circle
from spatialel.space.locations import locate
from tests.layouts import points


@pytest.fixture(scope="module")
def north():
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform([5, 58], [30, 70], (80, 2)).T
    return points(np.c_[lon, lat], 4326, lon=lon, lat=lat, a=rng.normal(size=80), b=lat % 2)


def test_intervals_with_a_cutoff_in_metres(north):
    found = sel.compare("b ~ a", north.to_crs(3857), cutoff=200_000)
    pd.testing.assert_frame_equal(
        found.frame(0.95), sel.compare("b ~ a", north, cutoff=200).frame(0.95)
    )
    assert any("measured on the globe" in note for note in found.notes)


def test_cells_links_and_circles(north):
    mercator = north.to_crs(3857)
    cells = sel.LatticeBlocks(cell=150_000).lattice(locate(mercator))
    np.testing.assert_array_equal(
        cells.index, sel.LatticeBlocks(cell=150).lattice(locate(north)).index
    )
    assert sel.neighbors(mercator, "delaunay") == sel.neighbors(north, "delaunay")
    ring = circle(locate(mercator), 100).to_crs(4326)
    assert ring.geom_equals_exact(circle(locate(north), 100), 1e-6).all()


def test_a_plain_frame_is_restricted_and_mapped(north):
    plain = pd.DataFrame(north.drop(columns="geometry"))
    east = [(20, 50), (40, 50), (40, 80), (20, 80)]
    assert sel.restrict(plain, east).index.equals(north.index[north["lon"] >= 20])
    assert type(sel.map_values(plain, "a")) is type(sel.map_values(north, "a"))
