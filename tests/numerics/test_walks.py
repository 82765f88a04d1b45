import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from spatialel.model.contrasts.working_model import spanning
from spatialel.numerics.sequential_field import earlier_neighbors
from spatialel.numerics.walks.dense import centred_covariance
from spatialel.numerics.walks.sparse import SparseWalk, moving_slowly


@pytest.fixture(scope="module")
def sites():
    points = np.random.default_rng(0).random((300, 2))
    return points, earlier_neighbors(points)


def test_products_equal_scipys_at_every_width(sites):
    walk = SparseWalk(*sites, np.ones(300), 0.0)
    places = np.repeat(np.arange(300), walk.parents.shape[1]), walk.parents.clip(0).ravel()
    root = sparse.csr_array((walk.weights.ravel(), places), (300, 300)) + np.diag(walk.diagonal)
    for width in range(1, 20):
        columns = np.random.default_rng(width).normal(size=(300, width))
        np.testing.assert_allclose(walk.precision(columns), root.T @ root @ columns, atol=1e-8)


@pytest.mark.parametrize("power", [0.5, 1.0, 1.5])
def test_with_every_earlier_site_as_a_parent_the_walk_is_exact(sites, power):
    points, parents = (part[:25] for part in sites)
    covariance = centred_covariance(cdist(points, points) ** power, np.ones(25))
    walk = SparseWalk(points, parents, np.ones(25), 0.0, power)
    np.testing.assert_allclose(walk.inverse(covariance), np.eye(25) - 1 / 25, atol=1e-8)


def test_another_order_with_parents_first_changes_nothing(sites):
    points, parents = sites
    order, moved = moving_slowly(points, parents)
    assert (moved < np.arange(300)[:, None]).all()
    columns = np.random.default_rng(1).normal(size=(300, 3))
    first = SparseWalk(points, parents, np.ones(300), 0.0).whiten(columns, 0.1)
    second = SparseWalk(points[order], moved, np.ones(300), 0.0).whiten(columns[order], 0.1)
    np.testing.assert_allclose(second, first[order], atol=1e-8)


def test_a_few_columns_span_repeated_ones_of_any_size():
    rng = np.random.default_rng(2)
    columns = rng.normal(size=(50, 4)) @ rng.normal(size=(4, 12)) * 10.0 ** np.arange(-6, 6)
    columns = np.column_stack([columns, np.zeros(50), 1e-9 * rng.normal(size=50)])
    basis, mixing = spanning(columns)
    assert basis.shape == (50, 5)
    np.testing.assert_allclose(basis @ mixing, columns, rtol=1e-6)
