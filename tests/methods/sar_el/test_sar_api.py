import json
import pickle

import numpy as np
import pandas as pd
import pytest

import spatialel as sel
from spatialel.methods.sar_el import api, design
from spatialel.space.neighbors.network import Neighbors
from tests.layouts import points

LIMITS = ["estimate", "lower", "upper"]


def figures(result, rows=slice(None)):
    return np.r_[
        result.table().to_numpy().ravel(), result.mapped().loc[rows, LIMITS].values.ravel()
    ]


@pytest.mark.parametrize("dense_limit", [1000, 0])
@pytest.mark.parametrize(
    ("name", "formula", "options"),
    [("columbus", "crime ~ inc", {}), ("wheat", "grain ~ 1", {"coordinates": True})],
)
def test_row_order_labels_and_units_change_nothing(
    monkeypatch, dense_limit, name, formula, options
):
    monkeypatch.setattr(design, "DENSE_LIMIT", dense_limit)
    data = sel.example(name)
    changed = data.sample(frac=1, random_state=1).rename(index=str)
    changed = changed.set_geometry(changed.scale(1609.344, 1609.344, origin=(0, 0)))
    before = changed.copy()
    found = figures(sel.sar_el(formula, changed, **options), data.index.astype(str))
    assert found == pytest.approx(figures(sel.sar_el(formula, data, **options)), rel=1e-6)
    pd.testing.assert_frame_equal(changed, before)


@pytest.mark.parametrize("corrected", [True, False])
def test_the_scales_of_the_variables_change_nothing(columbus, corrected):
    scaled = columbus.assign(crime=1e9 + 1e6 * columbus["crime"], inc=5 - 1e-6 * columbus["inc"])
    first, second = (sel.sar_el("crime ~ inc", d, corrected=corrected) for d in (columbus, scaled))
    expected = first.table()[LIMITS].to_numpy() * [[1], [1e12]]
    assert second.table()[LIMITS].to_numpy() == pytest.approx(expected, rel=1e-5)
    curve = (second.curve(5 - 1e-6 * 15)[LIMITS].to_numpy() - 1e9) / 1e6
    assert curve == pytest.approx(first.curve(15)[LIMITS].to_numpy(), rel=1e-5)


def test_gaps_islands_and_repeated_labels(columbus):
    data = columbus.copy()
    data.loc[3, "inc"] = np.nan
    data.loc[[7], "geometry"] = data.loc[[7]].translate(100, 100)
    data.index = ["same"] * 49
    kept = sel.sar_el("crime ~ inc", data)
    dropped = sel.sar_el("crime ~ inc", data, weights=Neighbors(islands="drop"))
    assert (kept.n, dropped.n, len(dropped.mapped())) == (48, 47, 47)
    for result in (kept, dropped):
        assert sum("missing value in inc" in note for note in result.notes) == 1
        assert np.isfinite(figures(result)).all()


def test_a_graph_gives_the_same_as_its_kind(columbus):
    by_name = figures(sel.sar_el("crime ~ inc", columbus, weights="rook"))
    graph = sel.neighbors(columbus, "rook")
    for weights in (graph, graph.to_W()):
        assert figures(sel.sar_el("crime ~ inc", columbus, weights=weights)) == pytest.approx(
            by_name
        )


def test_bands_nest_and_verdicts_follow_the_simultaneous_one(columbus):
    result = sel.sar_el("crime ~ inc", columbus, threshold=25)
    at = columbus["inc"]
    curves = [result.curve(at, 0.5), result.curve(at), result.curve(at, simultaneous=True)]
    lowers, uppers = (np.array([curve[side] for curve in curves]) for side in ("lower", "upper"))
    assert (np.diff(lowers, axis=0) < 0).all() and (np.diff(uppers, axis=0) > 0).all()
    verdicts = result.mapped()["verdict"]
    assert list(verdicts == "above") == list(lowers[2] > 25)
    assert list(verdicts == "below") == list(uppers[2] < 25)
    assert result.to_dict()["verdicts"]["above"] == (lowers[2] > 25).sum() > 0


def test_extrapolation_warns_outside_the_hull_and_in_gaps(columbus):
    result = sel.sar_el("crime ~ inc + hoval", columbus, bandwidth=0.6)
    with pytest.warns(sel.ExtrapolationWarning, match=r"2 points of 3.*\(30, 20\), \(500, 40\)"):
        curve = result.curve([[14, 40], [30, 20], [500, 40]])
    assert np.isfinite(curve[LIMITS].to_numpy()).all()
    apart = columbus.assign(inc=columbus["inc"] + 200 * (columbus.index % 2))
    with pytest.warns(sel.ExtrapolationWarning):
        sel.sar_el("crime ~ inc", apart, bandwidth=0.1).curve(115)


def test_an_interval_that_reaches_the_edge_says_so():
    x, y = np.divmod(np.arange(64), 8)
    rng = np.random.default_rng(0)
    data = points(np.column_stack([x, y]), z=rng.random(64), v=x + y + 0.1 * rng.normal(size=64))
    result = sel.sar_el("v ~ z", data)
    estimate, lower, upper = result.table().loc["rho", LIMITS]
    assert 0.5 < lower < estimate <= upper == 1
    assert any(note.startswith("Warning") and "reaches 1" in note for note in result.notes)


def test_the_filter_removes_morans_i():
    before, after = sel.sar_el("am ~ gini", sel.example("chetty_zones")).moran()["statistic"]
    assert before > 0.5 and abs(after) < 0.1


def test_a_surface_runs_across_the_date_line():
    rng = np.random.default_rng(0)
    xy = rng.uniform([-10, 0], [10, 20], (80, 2))
    outcome = xy[:, 0] / 5 + rng.normal(size=80)
    moved = np.column_stack([(xy[:, 0] + 360) % 360 - 180, xy[:, 1]])
    here, there = (
        sel.sar_el("v ~ 1", points(places, 4326, v=outcome), coordinates=True)
        for places in (xy, moved)
    )
    assert there.curve([-175, 10]).to_numpy(float) == pytest.approx(
        here.curve([5, 10]).to_numpy(float), rel=1e-5
    )


def test_a_result_pickles(columbus):
    result = sel.sar_el("crime ~ inc", columbus)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("crime ~ side", {}, "'side' holds text"),
        ("crime ~ 1", {}, "coordinates=True"),
        ("crime ~ inc + hoval", {"coordinates": True}, "at most 3 covariates"),
        ("crime ~ hoval + inc + twice", {}, "'inc', 'twice' are collinear"),
        ("crime ~ one", {}, "'one' is constant"),
        ("twice ~ inc", {}, "exactly"),
        ("crime ~ inc", {"smoother": "loess"}, "smoother must be"),
        ("crime ~ inc", {"bandwidth": -1}, "positive number"),
        ("crime ~ inc", {"bandwidth": float("nan")}, "positive number"),
        ("crime ~ inc", {"bandwidth": 1e-9}, "at least 0.001"),
        ("crime ~ inc + hoval", {"bandwidth": 0.01}, "nearly every row"),
        ("crime ~ inc", {"corrected": "no"}, "True or False"),
        ("crime ~ inc", {"threshold": "high"}, "threshold must be"),
        ("crime ~ inc", {"threshold": 30, "corrected": False}, "simultaneous band"),
        ("crime ~ inc", {"seed": -1}, "seed must be"),
        ("crime ~ inc", {"weights": Neighbors("knn", k=48)}, "every other"),
    ],
)
def test_bad_input_is_named(columbus, formula, options, message):
    data = columbus.assign(side=["east", "west"] * 24 + ["east"], twice=2 * columbus["inc"], one=1)
    with pytest.raises(sel.InputError, match=message):
        sel.sar_el(formula, data, **options)


def test_too_many_rows_are_refused(columbus, monkeypatch):
    monkeypatch.setattr(api, "MAX_ROWS", 40)
    with pytest.raises(sel.InputError, match="at most 40 rows"):
        sel.sar_el("crime ~ inc", columbus)


@pytest.mark.parametrize("at", [[], "rich", [np.nan], [[1, 2]], {"income": [1]}, None, 1e300])
def test_bad_points_are_named(columbus, at):
    with pytest.raises(sel.InputError, match=r"^at "):
        sel.sar_el("crime ~ inc", columbus).curve(at)


def test_the_command_prints_what_python_gives(run_command, columbus):
    flags = [
        "--published",
        "--smoother",
        "nadaraya_watson",
        "--bandwidth",
        0.3,
        "--weights",
        "rook",
    ]
    done = run_command("sar-el", "example:columbus", "--formula", "crime ~ inc", *flags, "--json")
    options = {"smoother": "nadaraya_watson", "bandwidth": 0.3, "weights": "rook"}
    expected = sel.sar_el("crime ~ inc", columbus, corrected=False, **options).to_dict()
    assert json.loads(done.out) == expected
    assert len(expected["curves"]["inc"]) == 50
    flags = ["--formula", "crime ~ 1", "--coordinates", "--threshold", 30]
    assert "above 30" in run_command("sar-el", "example:columbus", *flags).out
    assert run_command("sar-el", "example:columbus", *flags[:2]).code == 2
