import numpy as np
import pytest

import spatialel as sel
from spatialel.space.hexagons import hexagons
from spatialel.space.locations import Locations, locate
from spatialel.space.principal_axes import map_axes
from tests.layouts import points

SCATTER = np.random.default_rng(0).uniform(size=(90, 2)) * [3, 2]
MAPS = {
    "scatter": SCATTER,
    "square lattice": np.indices((9, 9), dtype=float).reshape(2, -1).T,
    "oblong lattice": np.indices((12, 7), dtype=float).reshape(2, -1).T,
}
LIMITS = ["lower", "upper"]


def turned(xy):
    """Reflected, turned by 30° and shifted."""
    cos, sin = np.cos(np.pi / 6), np.sin(np.pi / 6)
    return xy * [1, -1] @ [[cos, sin], [-sin, cos]] + [500, -70]


def both_ways(xy):
    y, z = np.random.default_rng(1).standard_normal((2, len(xy)))
    return [points(place, y=y + xy[:, 0], z=z) for place in (xy, turned(xy))]


@pytest.mark.parametrize("xy", MAPS.values(), ids=MAPS)
def test_the_axes_windows_and_hexagons_turn_with_the_map(xy):
    first, second = (map_axes(place, True).along(place) for place in (xy, turned(xy)))
    np.testing.assert_allclose(first, second, atol=1e-9)
    assert first[:, 0] @ first[:, 1] == pytest.approx(0, abs=1e-8)
    places = Locations(xy), Locations(turned(xy))
    windows = [sel.Windows(principal_axes=True).lay_out(place).cell_of for place in places]
    assert windows[0].tolist() == windows[1].tolist()
    assert hexagons(places[0], 5)[0].tolist() == hexagons(places[1], 5)[0].tolist()


def test_a_turned_window_is_drawn_around_its_members():
    data = points(turned(SCATTER))
    layout = sel.Windows(principal_axes=True).lay_out(locate(data))
    window = len(layout) // 2
    inside = data.intersects(layout.outlines()[window].buffer(1e-9))
    assert np.flatnonzero(inside).tolist() == layout.members(window).tolist()


@pytest.mark.parametrize("xy", MAPS.values(), ids=MAPS)
def test_penalized_el_states_the_dependence_and_can_remove_it(xy):
    plain, own = (
        [sel.penalized_el(d, variables=["y", "z"], principal_axes=axes) for d in both_ways(xy)]
        for axes in (False, True)
    )
    assert not np.allclose(*(result.table()[LIMITS] for result in plain))
    np.testing.assert_allclose(*(result.table()[LIMITS] for result in own), rtol=1e-6)
    assert "orientation" in plain[0].to_dict()["note_codes"]
    assert "orientation" not in own[0].to_dict()["note_codes"]


def test_block_el_and_a_surface_can_ignore_the_orientation():
    maps, windows = both_ways(SCATTER), sel.Windows(principal_axes=True)
    tables = [sel.block_el("y ~ z", data, blocks=windows).table()[LIMITS] for data in maps]
    np.testing.assert_allclose(*tables, rtol=1e-5)
    surfaces = [sel.sar_el("y ~ 1", d, coordinates=True, principal_axes=True) for d in maps]
    np.testing.assert_allclose(*(result.table() for result in surfaces), rtol=1e-5)
    np.testing.assert_allclose(*(result.along(simultaneous=True) for result in surfaces), atol=1e-4)
    assert "orientation" in sel.sar_el("y ~ 1", maps[0], coordinates=True).to_dict()["note_codes"]


@pytest.mark.parametrize("crs", [None, "EPSG:4326"])
def test_hexagons_hold_their_rows(crs):
    data = points(SCATTER * 5 + [10, 45], crs)
    codes, shapes = hexagons(locate(data), 7)
    fullest = np.cumsum(np.sort(np.bincount(codes))[::-1]) / len(data)
    assert fullest[5] < 0.95 and len(shapes) <= 10
    assert all(
        shapes[code].distance(at) < 1e-3 for code, at in zip(codes, data.geometry, strict=True)
    )
    if crs is None:
        assert shapes.union_all().area == pytest.approx(len(shapes) * shapes[0].area)
