import json
import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve

import spatialel as sel
from benchmarks.evidence.spatial_model import coverage, made_design
from spatialel.methods.spatial_model.design import build_design
from spatialel.methods.spatial_model.inference import infer
from spatialel.methods.spatial_model.lm_tests import favoured, lm_tests
from spatialel.model.sample import build_sample

FORMULA = "crime ~ inc + hoval"


def codes(result):
    return {note.code for note in result.note_records()}


@pytest.mark.parametrize("kind", ["lag", "error"])
def test_robust_intervals_cover_where_the_usual_ones_do_not(kind):
    found = coverage("columbus", kind, 0.5, "x", 250)
    # 2.5 standard errors of the simulation below 95%, and short of covering always.
    assert all(0.915 <= share < 0.995 for (errors, _), share in found.items() if errors == "robust")
    assert found["ml", "x"] < found["robust", "x"]


def test_the_correction_removes_a_bias_that_does_not_shrink_with_n():
    """Pairs have a far larger diagonal of G than groups of ten, and here far larger errors."""
    sizes = np.r_[np.full(1000, 2), np.full(200, 10)]
    weights = sparse.block_diag([(1 - np.eye(k)) / (k - 1) for k in sizes], format="csr")
    weights.eliminate_zeros()
    rng = np.random.default_rng(0)
    x, east, north, noise = rng.standard_normal((4, 4000))
    noise *= np.where(np.repeat(sizes, sizes) == 2, 3, 0.3)
    y = spsolve(sparse.eye_array(4000, format="csr") - 0.5 * weights, 0.2 * x + noise)
    data = gpd.GeoDataFrame({"x": x, "y": y}, geometry=gpd.points_from_xy(east, north))
    design = build_design(build_sample("y ~ x", data), sparse.csr_array(weights), "lag")
    usual, robust = (infer(design, y, errors).parameter("rho", 0.95) for errors in ("ml", "robust"))
    assert usual.lower > 0.55
    assert robust.lower < 0.5 < robust.corrected + 2 * robust.std_error < robust.upper
    assert robust.upper == robust.estimate


@pytest.mark.parametrize("kind", ["lag", "error", "durbin", "slx", None])
def test_the_lm_tests_usually_favour_the_true_model(kind):
    design, rng = made_design("georgia", "lag"), np.random.default_rng(0)
    inverse = np.linalg.inv(np.eye(159) - 0.6 * design.weights)
    mean = design.regressors @ [1, 1, -1]
    if kind in ("durbin", "slx"):
        mean = mean + design.lags @ [-1.5, -1.5]
    chosen = []
    for noise in rng.standard_normal((20, 159)):
        outcome = mean + (inverse @ noise if kind == "error" else noise)
        outcome = inverse @ outcome if kind in ("lag", "durbin") else outcome
        chosen.append(favoured(lm_tests(design, outcome), 0.95)[0])
    assert chosen.count(kind) >= 14


def test_a_p_value_is_the_level_at_which_the_interval_reaches_zero(columbus):
    result = sel.spatial_model(FORMULA, columbus, kind="durbin")
    for k, p_value in enumerate(result.impacts()["p_value"]):
        limits = result.impacts(1 - p_value).iloc[k][["lower", "upper"]]
        assert limits.abs().min() < 1e-8 or p_value == 1


def test_units_and_origins_change_nothing(columbus):
    plain = sel.spatial_model(FORMULA, columbus, kind="durbin")
    moved = columbus.assign(crime=1e6 * columbus["crime"] + 1e10, inc=columbus["inc"] / 1e4 + 1)
    scaled = sel.spatial_model(FORMULA, moved, kind="durbin")
    assert_allclose(scaled.table().loc["rho"], plain.table().loc["rho"], rtol=1e-4)
    limits = ["estimate", "lower", "upper"]
    assert_allclose(
        scaled.impacts().loc["inc", limits] / 1e10, plain.impacts().loc["inc", limits], rtol=1e-4
    )


def test_a_model_without_regressors(columbus):
    lag, error = (sel.spatial_model("crime ~ 1", columbus, kind=kind) for kind in ("lag", "error"))
    assert lag.log_likelihood == pytest.approx(error.log_likelihood)
    assert lag.impacts().empty and lag.favoured() is None
    assert lag.tests()["statistic"].isna().tolist() == [False, False, True, True, True]
    assert json.dumps(lag.to_dict(), allow_nan=False) and "rho" in repr(lag)
    assert list(sel.charts(lag)) == ["Coefficients"]


def test_what_is_doubtful_is_noted(columbus):
    assert "residual_correlation" in codes(sel.spatial_model(FORMULA, columbus, kind="slx"))
    assert not sel.spatial_model(FORMULA, columbus).note_records().to_dict()["warnings"]
    assert "few_degrees" in codes(sel.spatial_model(FORMULA, columbus))
    assert "few_degrees" not in codes(sel.spatial_model(FORMULA, columbus.drop(index=[6, 9])))
    lone = columbus.assign(lone=np.arange(49) == 5)
    assert "rows_fitted_exactly" in codes(sel.spatial_model("crime ~ inc + lone", lone))
    both = sel.spatial_model("crime ~ 0 + C(cp)", columbus, kind="durbin")
    assert "lags_dropped" in codes(both) and len(both.table()) == 4
    panel = pd.concat([columbus, columbus.assign(crime=columbus["open"])], ignore_index=True)
    assert "repeated_places" in codes(sel.spatial_model(FORMULA, panel))
    trend = columbus.assign(east=columbus.centroid.x)
    assert {"rho_at_edge", "unbounded"} <= codes(sel.spatial_model("east ~ inc", trend))


def test_rows_with_gaps_and_islands_are_dropped_before_the_weights(columbus):
    columbus.loc[3, "inc"] = np.nan
    rule = sel.Neighbors("distance", distance=0.4, islands="drop")
    result = sel.spatial_model(FORMULA, columbus, neighbors=rule, weights="hoval")
    kept = columbus.loc[result.mapped().index]
    again = sel.spatial_model(FORMULA, kept, neighbors=rule, weights="hoval")
    assert result.n == again.n < 48
    assert_allclose(pickle.loads(pickle.dumps(result)).table(), again.table())
    with pytest.raises(sel.InputError, match="one of the rows used"):
        result.spread(3)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (FORMULA, {"kind": "sar"}, "kind must be one of"),
        (FORMULA, {"errors": "hc1"}, "errors must be one of"),
        (FORMULA, {"weights": np.eye(49)}, "as neighbors"),
        (FORMULA, {"neighbors": sel.Neighbors("knn", k=48)}, "every row neighbours"),
        (FORMULA, {"neighbors": sel.Neighbors("distance", distance=1e-6)}, "neighbour"),
        ("crime ~ inc | cp", {}, r"C\(state\)"),
        ("crime ~ 1", {"kind": "slx"}, "has none"),
        ("crime ~ inc + I(2 * inc)", {}, "collinear"),
        ("crime ~ rho", {}, "Rename that column"),
        ("crime ~ copy", {}, "exactly"),
    ],
)
def test_bad_input_is_refused(formula, options, message, columbus):
    data = columbus.assign(rho=columbus["inc"], copy=2 * columbus["crime"])
    with pytest.raises(sel.InputError, match=message):
        sel.spatial_model(formula, data, **options)


def test_the_command_prints_impacts_and_tests(run_command, columbus):
    flags = "--formula", FORMULA, "--kind", "durbin", "--neighbors", "rook", "--errors", "ml"
    ran = run_command("spatial-model", "example:columbus", *flags, "--json")
    result = sel.spatial_model(FORMULA, columbus, kind="durbin", neighbors="rook", errors="ml")
    printed = json.loads(ran.out)
    assert printed == result.to_dict()
    assert (len(printed["impacts"]), len(printed["tests"])) == (6, 10)
