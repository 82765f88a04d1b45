import numpy as np

from spatialel.core import cache


def test_the_entry_used_longest_ago_goes_first(monkeypatch):
    cache.clear()
    monkeypatch.setattr(cache, "MAX_BYTES", 2000)
    for key in "abac":
        cache.cached(key, lambda: np.zeros(100))
    assert [cache.recall(key) is not None for key in "abc"] == [True, False, True]


def test_digests_tell_shapes_and_values_apart():
    arrays = [np.zeros(4), np.zeros((2, 2)), np.array([0, 0, 0, 1e-300]), None]
    assert len({cache.digest(array) for array in arrays}) == 4
