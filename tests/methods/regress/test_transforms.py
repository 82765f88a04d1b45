import numpy as np
import pytest

import spatialel as sel
from tests.layouts import points, walks

OPTIONS = {"isotropic": {"radius": 200}, "cluster": {"cluster": "state"}}


@pytest.mark.parametrize("name", ["chetty_zones", "elect80"])
def test_the_published_transforms_equal_the_peers(peers, maps, name):
    for transform, expected in peers[name]["transforms"].items():
        options = OPTIONS.get(transform, {})
        table = sel.scpc(peers[name]["formula"], maps[name], transform=transform, **options).table()
        limits = np.array(expected["limits"])
        assert table["estimate"].to_numpy() == pytest.approx(expected["estimate"], rel=1e-6)
        assert (abs(table[["lower", "upper"]].to_numpy() - limits) < 0.01 * np.diff(limits)).all()


def test_near_duplicates_take_over_lbm_gls_with_a_warning_but_not_local_contrasts():
    rng = np.random.default_rng(1)
    xy = rng.random((200, 2))
    xy[1] = xy[0] + 1e-6
    x, y = walks(xy, 2, rng) + 0.1 * rng.normal(size=(2, 200))
    x[1], y[1] = x[0] + 0.3, y[0] + 0.6
    data = points(xy, x=x, y=y)
    published = sel.scpc("y ~ x", data, transform="lbm")
    assert "near_duplicates" in published.to_dict()["warnings"]
    assert published.table().loc["x", "estimate"] > 1.5
    assert abs(sel.scpc("y ~ x", data, transform="local").table().loc["x", "estimate"]) < 0.3


def test_the_three_methods_share_a_transform(columbus):
    slopes = [
        method("crime ~ inc", columbus, transform="local").table()["estimate"]
        for method in (sel.scpc, sel.block_el, sel.compare)
    ]
    expected = sel.regress("crime ~ inc", columbus).table().loc["inc", "estimate"]
    assert np.concatenate(slopes) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("crime ~ 1", {"transform": "lbm"}, "mean has no local contrast"),
        ("crime ~ inc", {"transform": "cluster"}, "Name the groups"),
        ("crime ~ inc", {"transform": "lbm", "radius": 1}, "isotropic"),
        ("crime ~ inc", {"transform": "isotropic", "radius": 1e-9}, "Raise radius"),
        ("crime ~ inc", {"transform": "gls"}, "transform"),
    ],
)
def test_what_cannot_be_transformed_is_refused(columbus, formula, options, message):
    with pytest.raises(sel.InputError, match=message):
        sel.scpc(formula, columbus, **options)
