import numpy as np
import pytest

from spatialel.numerics import absorbing


@pytest.mark.parametrize("direct_up_to", [1000, 0])
@pytest.mark.parametrize("sets", [1, 2, 3])
def test_removing_effects_is_a_regression_on_their_dummies(sets, direct_up_to, monkeypatch):
    monkeypatch.setattr(absorbing, "DIRECT_UP_TO", direct_up_to)
    rng = np.random.default_rng(sets)
    # Two islands that share no group, each costing one more dimension for every later set.
    island = np.arange(300) % 2
    effects = [
        np.unique(2 * rng.integers(groups, size=300) + island, return_inverse=True)[1]
        for groups in (8, 30, 3)[:sets]
    ]
    scale = rng.lognormal(size=300)
    columns = rng.normal(size=(300, 3)) * [1, 1e9, 0]
    dummies = scale[:, None] * np.hstack([np.eye(codes.max() + 1)[codes] for codes in effects])
    expected = columns - dummies @ np.linalg.lstsq(dummies, columns)[0]
    space = absorbing.FixedEffects(effects, scale)
    np.testing.assert_allclose((space.remove(columns) - expected) / [1, 1e9, 1], 0, atol=1e-9)
    np.testing.assert_allclose(space.remove(columns[:, 0]), expected[:, 0], atol=1e-9)
    assert space.rank == np.linalg.matrix_rank(dummies)
