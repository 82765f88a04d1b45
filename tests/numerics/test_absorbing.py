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


@pytest.mark.parametrize("direct_up_to", [1000, 0])
@pytest.mark.parametrize("trending", ["place", "state", "other"])
def test_trends_are_a_slope_for_each_group(trending, direct_up_to, monkeypatch):
    monkeypatch.setattr(absorbing, "DIRECT_UP_TO", direct_up_to)
    rng = np.random.default_rng(0)
    place, period = np.divmod(np.arange(200), 5)
    codes = {"place": place, "state": place // 10, "other": np.arange(200) % 3}[trending]
    # The first place is seen in one year only, so it has no trend of its own.
    year, scale = np.where(place > 0, 2015.0 + period, 2015), rng.lognormal(size=200)
    space = absorbing.FixedEffects([place, period], scale, [(codes, year)])
    slopes = np.eye(codes.max() + 1)[codes] * (year - 2015 * (trending != "other"))[:, None]
    dense = scale[:, None] * np.c_[np.eye(40)[place], np.eye(5)[period], slopes]
    column = rng.normal(size=200)
    expected = column - dense @ np.linalg.lstsq(dense, column)[0]
    np.testing.assert_allclose(space.remove(column), expected, atol=1e-7)
    rank = np.linalg.matrix_rank(dense)
    assert np.linalg.matrix_rank(np.c_[dense, space.columns.toarray()]) == rank
    assert space.rank == rank if direct_up_to else space.rank >= rank
