import numpy as np
import pytest

import spatialel as sel
from spatialel.core import cache
from spatialel.methods.benchmark import benchmark
from spatialel.space.locations import locate
from tests.dense_benchmark import awkward_layout, dense_critical_values, dense_family
from tests.layouts import points

FORMULA = "y ~ smooth + rough"
KINDS = ["uniform", "clustered", "repeated", "collinear", "lattice", "world-wide"]


@pytest.mark.parametrize("kind", KINDS)
def test_critical_values_lie_within_half_a_percent_of_the_dense_ones(kind):
    data = awkward_layout(kind, 900, np.random.default_rng(0))
    result = sel.scpc(FORMULA, data)
    dense = dense_critical_values(data, result.fit.sample.regressors, result.components.vectors)
    fast = [result.settings["unconditional_cv"], *result.table()["critical_value"]]
    np.testing.assert_allclose(fast, dense, rtol=0.005)


@pytest.mark.parametrize("kind", ["uniform", "clustered", "repeated", "world-wide"])
def test_components_span_the_leading_eigenvectors(kind):
    data = awkward_layout(kind, 1000, np.random.default_rng(1))
    demean = np.eye(1000) - 1 / 1000
    exact = np.linalg.eigh(demean @ next(dense_family(data)) @ demean)[1][:, -8:]
    vectors = benchmark(locate(data), 0.03).components(8)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(8), atol=1e-9)
    assert np.linalg.svd(exact.T @ vectors)[1].min() > 0.999


def test_lucas_houses_has_no_cap_on_the_decay_rate(reference):
    expected = reference["scpc_large"]
    result = sel.scpc("log(price) ~ 1", sel.example("lucas_houses"), conditional=False)
    assert result.q == expected["q"]
    assert result.settings["decay_rate"] == pytest.approx(expected["c0_per_km"], rel=0.005)
    assert result.settings["unconditional_cv"] == pytest.approx(
        expected["unconditional_cv"], rel=0.005
    )


@pytest.mark.parametrize("method", ["scpc", "block_el"])
@pytest.mark.parametrize(
    ("kind", "n"), [("lattice", 400), ("lattice", 1600), ("repeated", 3000), ("clustered", 6000)]
)
def test_row_order_units_and_threads_change_nothing(method, kind, n, monkeypatch):
    data = awkward_layout(kind, n, np.random.default_rng(2))
    analyse = getattr(sel, method)
    table = analyse(FORMULA, data).table()
    moved = data.sample(frac=1, random_state=0)
    moved = moved.set_geometry(moved.scale(1609.344, 1609.344, origin=(0, 0)))
    np.testing.assert_allclose(analyse(FORMULA, moved).table(), table, rtol=1e-5)
    cache.clear()
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    assert analyse(FORMULA, data).table().equals(table)


def test_too_many_shared_locations_point_to_clusters():
    rng = np.random.default_rng(3)
    data = points(np.repeat(rng.random((12, 2)), 10, axis=0), y=rng.random(120))
    with pytest.raises(sel.InputError, match=r"share a location.*cluster="):
        sel.scpc("y ~ 1", data)
