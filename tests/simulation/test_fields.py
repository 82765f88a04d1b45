import tracemalloc

import numpy as np
import pyproj
import pytest

import spatialel as sel
from spatialel.core import cache
from spatialel.simulation import fields
from spatialel.simulation.fields import random_field
from spatialel.space.locations import Locations, locate
from tests.layouts import dense_decay_rate, dense_distances

RNG = np.random.default_rng(3)
CLUMPS = np.repeat(RNG.random((30, 2)), 20, axis=0) + 0.02 * RNG.standard_normal((600, 2))
LAYOUTS = {
    "clumps": Locations(CLUMPS),
    "repeats": Locations(np.vstack([CLUMPS[::2], CLUMPS[:100:2]])),
    "lattice": Locations(np.indices((20, 25), dtype=float).reshape(2, -1).T),
    "globe": Locations(CLUMPS * [300, 120] - [150, 60], pyproj.CRS(4326)),
}


@pytest.fixture(params=["exact", "sequential"])
def tolerance(request, monkeypatch):
    """Runs a test on both kinds of root, and gives the error allowed in a correlation."""
    cache.clear()
    if request.param == "sequential":
        monkeypatch.setattr(fields, "EXACT_UP_TO", 0)
    yield 1e-6 if request.param == "exact" else 0.06
    cache.clear()


def covariance(field):
    root = field.of(np.eye(field.size))
    return root @ root.T


@pytest.mark.parametrize("kind", fields.KINDS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_covariance_is_the_one_asked_for(layout, kind, tolerance):
    locations = LAYOUTS[layout]
    field, n = random_field(locations, 0.05, kind), len(locations)
    apart = dense_distances(locations.xy, locations.geographic)
    if kind == "exponential":
        assert field.rate == pytest.approx(dense_decay_rate(apart, 0.05), rel=2e-3)
        target = np.exp(-field.rate * apart)
    else:
        apart = dense_distances(locations.points)
        target = (1 + field.rate * apart) * np.exp(-field.rate * apart)
    realised = covariance(field)
    assert np.abs(realised - target).max() < tolerance
    assert (realised.sum() - n) / (n * (n - 1)) == pytest.approx(0.05, rel=0.03)
    weights = RNG.standard_normal((n, 2))
    assert field.variances(weights) == pytest.approx(np.diag(weights.T @ realised @ weights))
    assert bool(field.notes) == (tolerance > 0.01)
    if field.notes:
        assert f"is {(realised.sum() - n) / (n * (n - 1)):.3g}," in field.notes[0].text()


@pytest.mark.parametrize("layout", ["repeats", "lattice"])
def test_a_draw_ignores_row_order_and_the_unit_of_length(layout, tolerance):
    xy = LAYOUTS[layout].xy
    order = RNG.permutation(len(xy))
    moved = random_field(Locations(xy[order] * 0.3048 + 1000), 0.03).draw(2, seed=5)
    assert moved == pytest.approx(random_field(Locations(xy), 0.03).draw(3, 5)[order, :2], abs=1e-5)


def test_a_large_clustered_layout_needs_no_square_matrix():
    locations = locate(sel.example("lucas_houses"))
    tracemalloc.start()
    field = random_field(locations, 0.03)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(locations) ** 2
    some = np.arange(0, len(locations), 100)
    draws = field.draw(300)[some]
    apart = dense_distances(locations.xy[some], geographic=True)
    products, target = draws @ draws.T / 300, np.exp(-field.rate * apart)
    for near, far in [(-1, 0), (0, 0.5), (0.5, 1), (1, 2), (2, 4), (4, 100)]:
        pairs = (apart > near) & (apart <= far)
        assert products[pairs].mean() == pytest.approx(target[pairs].mean(), abs=0.04)


@pytest.mark.parametrize(
    ("xy", "strength", "message"),
    [
        (CLUMPS, 1, "strength"),
        (CLUMPS, "strong", "strength"),
        (np.repeat(CLUMPS[:5], 10, axis=0), 0.03, "share a location"),
    ],
)
def test_impossible_fields_are_refused(xy, strength, message):
    with pytest.raises(sel.InputError, match=message):
        random_field(Locations(xy), strength)
