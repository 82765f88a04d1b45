import json

import numpy as np
import pandas as pd
import pytest

import spatialel as sel
from tests.layouts import benchmark_fields, covers_at_least, dense_distances, points

NUMBERS = ["estimate", "lower", "upper", "p_value"]


@pytest.fixture
def quarters():
    rng = np.random.default_rng(0)
    xy = rng.uniform(size=(200, 2))
    part = np.array(["SW", "SE", "NW", "NE"])[(xy > 0.5) @ [1, 2]]
    x = rng.standard_normal(200)
    y = 9.0 * (part == "NE") - 9.0 * (part == "SW") + rng.standard_normal(200)
    return points(xy, y=y, x=x, part=part)


@pytest.mark.parametrize(("formula", "term"), [("y ~ 1", "Intercept"), ("y ~ x", "x")])
def test_each_row_is_scpc_at_the_bonferroni_level(quarters, formula, term):
    table = sel.by_region(formula, quarters, "part", reference=0, scale="region").table(0.9)
    for name, rows in quarters.groupby("part"):
        alone = sel.scpc(formula, rows).table(1 - 0.1 / 4).loc[term, NUMBERS]
        alone["p_value"] = min(4 * alone["p_value"], 1)
        assert table.loc[name, NUMBERS].tolist() == pytest.approx(alone.tolist())


def test_a_region_guards_against_the_whole_maps_correlation(quarters):
    rate = sel.scpc("y ~ 1", quarters).settings["decay_rate"]
    rows = quarters[quarters["part"] == "NE"]
    apart = dense_distances(rows.get_coordinates().to_numpy())[np.triu_indices(len(rows), 1)]
    alone = sel.scpc("y ~ 1", rows, max_corr=np.exp(-rate * apart).mean()).table(1 - 0.05 / 4)
    table = sel.by_region("y ~ 1", quarters, "part", reference=0).table()
    assert table.loc["NE", "upper"] == pytest.approx(alone["upper"].item())
    assert table["verdict"].tolist() == ["above", "cannot tell", "cannot tell", "below"]


def test_all_intervals_hold_at_once_on_a_correlated_map(quarters):
    xy = quarters.get_coordinates().to_numpy()
    hits = []
    for field in benchmark_fields(xy, 0.03, 100, np.random.default_rng(1)):
        table = sel.by_region("y ~ 1", quarters.assign(y=field), "part").table(0.9)
        hits.append(((table["lower"] < 0) & (table["upper"] > 0)).all())
    assert covers_at_least(hits, 0.9)


def test_small_and_unusable_regions_are_marked_and_not_counted(quarters):
    quarters.loc[:4, "part"] = "tiny"
    quarters.loc[5, "part"] = None
    quarters.loc[quarters["part"] == "SE", "y"] = 1.0
    result = sel.by_region("y ~ 1", quarters, "part")
    table = result.table()
    assert table.loc[["tiny", "SE"], "verdict"].tolist() == ["too small", "not estimable"]
    assert table.loc[["tiny", "SE"], NUMBERS].isna().all(axis=None)
    assert (result.n, result.settings["regions"]) == (199, 3)
    assert result.settings["reference"] == pytest.approx(quarters["y"].drop(5).mean())
    assert all(word in " ".join(result.notes) for word in ("'tiny'", "'SE'", "Dropped 1 row"))
    json.dumps(result.to_dict(), allow_nan=False)
    assert result.mapped()["region"].tolist() == quarters["part"].dropna().tolist()
    assert sel.charts(result)["Intervals"].to_dict()
    assert sel.map_result(result).get_root().render()


def test_transforms_see_all_rows_and_idle_controls_are_dropped(quarters):
    centred = sel.by_region("center(y) ~ 1", quarters, "part").table()["estimate"]
    means = quarters.groupby("part")["y"].mean() - quarters["y"].mean()
    assert centred.tolist() == pytest.approx(means.tolist())
    controlled = sel.by_region("y ~ x + C(part)", quarters, "part", term="x").table()
    pd.testing.assert_frame_equal(controlled, sel.by_region("y ~ x", quarters, "part").table())


def test_row_order_labels_and_units_change_nothing(quarters):
    moved = quarters.sample(frac=1, random_state=0).set_axis(["a"] * 200)
    moved = moved.set_geometry(moved.scale(1000, 1000, origin=(0, 0)).array)
    first, second = (sel.by_region("y ~ x", d, "part").table() for d in (quarters, moved))
    pd.testing.assert_frame_equal(first, second, rtol=1e-5)


def test_clusters_serve_a_panel(quarters):
    panel = pd.concat([quarters.assign(place=range(200))] * 2)
    clustered = sel.by_region("y ~ 1", panel, "part", cluster="place").table()[NUMBERS]
    single = sel.by_region("y ~ 1", quarters, "part").table()[NUMBERS]
    pd.testing.assert_frame_equal(clustered, single, rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "prat"}, "Did you mean 'part'"),
        ({"by": ["part"]}, "one column"),
        ({"by": "geometry"}, "geometry"),
        ({"by": "x"}, "No region of 'x' can be analysed"),
        ({"by": "part", "term": "x"}, "term must be one of"),
        ({"by": "part", "reference": np.nan}, "finite number"),
        ({"by": "part", "scale": "global"}, "scale must be"),
        ({"by": "part", "min_rows": 2}, "min_rows"),
    ],
)
def test_bad_arguments_are_named(quarters, options, message):
    with pytest.raises(sel.InputError, match=message):
        sel.by_region("y ~ 1", quarters, **options)


def test_the_command_gives_the_functions_result(columbus, run_command):
    flags = ["--formula", "crime ~ 1", "--by", "cp", "--reference", "0", "--scale", "region"]
    ran = run_command("by-region", "example:columbus", *flags, "--json")
    expected = sel.by_region("crime ~ 1", columbus, "cp", reference=0, scale="region")
    assert json.loads(ran.out) == expected.to_dict()
