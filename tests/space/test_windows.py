import numpy as np
import pytest
from scipy.spatial.distance import pdist

import spatialel as sel
from spatialel.space.locations import Locations


@pytest.fixture
def xy():
    return np.random.default_rng(0).random((200, 2)) ** 2


def test_sums_equal_a_window_by_window_loop(xy):
    values = np.random.default_rng(1).standard_normal(200)
    step = np.sqrt(3 * np.mean(pdist(xy) ** 2)) / 12
    cells = (xy - xy.min(axis=0)) // step
    expected = []
    for corner in np.ndindex(30, 30):
        offsets = cells - corner + 5
        inside = ((offsets >= 0) & (offsets < 6)).all(axis=1)
        if inside.any():
            expected.append(np.sin(np.pi * (offsets[inside] + 0.5) / 6).prod(1) @ values[inside])
    np.testing.assert_allclose(sel.Windows().lay_out(Locations(xy)).sums(values), expected)


def test_one_tiling_holds_every_location_once(xy):
    layout = sel.Windows().lay_out(Locations(xy))
    held = np.concatenate([layout.members(window) for window in layout.tiling()])
    assert sorted(held) == list(range(200))


def test_too_many_windows_are_refused(xy):
    with pytest.raises(sel.InputError, match="larger side"):
        sel.Windows(side=0.05, steps=12).lay_out(Locations(xy))
