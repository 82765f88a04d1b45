import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scpc as peer

import spatialel as sel
from spatialel.methods.baselines import Classical
from spatialel.methods.components import expected_length
from spatialel.methods.scpc.inference import DEFAULT_GUARDS
from spatialel.methods.scpc.routine import SCPC
from spatialel.model.fit import fit_sample
from spatialel.model.outcomes import Outcomes
from spatialel.model.sample import build_sample
from tests.layouts import benchmark_fields, covers_at_least, points
from tests.panels import panel, peer_fit, plain_table

PANEL = panel()
SECTION = panel(150, 1)


def assert_limits_agree(table, lower, upper):
    width = np.asarray(upper) - np.asarray(lower)
    assert (np.abs(table["lower"] - lower) < 0.01 * width).all()
    assert (np.abs(table["upper"] - upper) < 0.01 * width).all()


@pytest.mark.parametrize(
    ("case", "example"),
    [
        ("columbus, polygon centroids", "columbus"),
        ("chetty_zones without AK and HI", "chetty_zones"),
        ("elect80", "elect80"),
    ],
)
def test_the_reference_values(case, example, reference):
    expected, data = reference["scpc"]["cases"][case], sel.example(example)
    if example == "chetty_zones":
        data = data[~data["state"].isin(["AK", "HI"])]
    result = sel.scpc(expected["formula"], data)
    table, terms = result.table(), pd.DataFrame(expected["terms"]).T
    assert (result.n, result.q) == (expected["n"], expected["q"])
    assert result.settings["unconditional_cv"] == pytest.approx(
        expected["unconditional_cv"], rel=0.005
    )
    assert_limits_agree(table, terms["lower"], terms["upper"])
    # The peer's family stops short of independence, which shows only far out in the tail.
    np.testing.assert_allclose(table["p_value"], terms["p_value"], rtol=0.02, atol=1e-4)


@pytest.mark.parametrize(
    ("formula", "theirs", "data", "options"),
    [
        ("y ~ x", None, PANEL, {"cluster": "place"}),
        ("y ~ x | place + year", None, PANEL, {"cluster": "place"}),
        ("y ~ x | p ~ z + v", None, PANEL, {"cluster": "place"}),
        ("y ~ x | region | p ~ z", None, SECTION, {}),
        ("y ~ x | region", None, SECTION, {"conditional": False}),
        # Given absorbed effects, the peer's conditional value forgets that they were estimated.
        ("y ~ x | region", "y ~ x + C(region)", SECTION, {}),
    ],
)
def test_agreement_with_scpc_python(formula, theirs, data, options):
    table, ours = plain_table(data), sel.scpc(formula, data, **options).table()
    found = peer.scpc(
        peer_fit(theirs or formula, table),
        table,
        coords_euclidean=["east", "north"],
        cluster=options.get("cluster"),
        uncond="conditional" in options,
        ncoef=len(ours) + bool(theirs),
    )
    limits = pd.DataFrame(found.scpcstats[:, 4:], index=found.coef_names).loc[ours.index]
    assert_limits_agree(ours, limits[0], limits[1])


def coverage(result, term, errors):
    """Whether SCPC's and the classical interval cover, for each column of `errors`."""
    outcomes = Outcomes.refitted(result.fit, errors)
    routines = SCPC(result.fit, [term], None, result.guards), Classical(result.fit, [term])
    limits = (routine.intervals(outcomes).limits(0.95)[0] for routine in routines)
    return tuple((lower < 0) & (upper > 0) for lower, upper in limits)


def test_a_mean_is_covered_where_the_t_interval_fails():
    rng = np.random.default_rng(0)
    xy = rng.random((200, 2))
    hits, usual, fields = [], [], benchmark_fields(xy, 0.03, 120, rng)
    sample = build_sample("y ~ 1", points(xy, y=fields[0]))
    for y in fields:
        row = SCPC(fit_sample(replace(sample, outcome=y))).result().frame(0.95).iloc[0]
        hits.append(row["lower"] < 0 < row["upper"])
        usual.append(abs(y.mean()) < 1.97 * y.std(ddof=1) / 200**0.5)
    assert covers_at_least(hits, 0.95)
    assert np.mean(usual) < 0.7


@pytest.mark.parametrize(
    ("formula", "options"),
    [("y ~ x", {}), ("y ~ x | year", {"cluster": "place"}), ("y ~ x", {"weights": "w"})],
)
def test_a_slope_is_covered_where_the_t_interval_fails(formula, options):
    rng, data = np.random.default_rng(0), panel(150, 2).assign(x=lambda d: d["east"])
    xy = data.get_coordinates().to_numpy()[::2]
    errors = benchmark_fields(xy, 0.03, 4000, rng).T[data["place"]]
    hits, usual = coverage(sel.scpc(formula, data, **options), "x", errors)
    assert covers_at_least(hits, 0.95)
    assert usual.mean() < 0.7


@pytest.mark.parametrize(
    ("formula", "weights"),
    [("y ~ x | region", None), ("y ~ 1 | p ~ z", None), ("y ~ x", "w"), ("y ~ 1", "w")],
)
def test_strict_keeps_the_level_when_the_errors_take_the_regressors_sign(formula, weights):
    result = sel.scpc(formula, SECTION, strict=True, weights=weights)
    fields = benchmark_fields(
        SECTION.get_coordinates().to_numpy(), 0.03, 20_000, np.random.default_rng(0)
    )
    errors = result.fit.signs(len(result.fit.terms) - 1)[:, None] * fields.T
    hits, _ = coverage(result, result.fit.terms[-1], errors)
    assert covers_at_least(hits, 0.95)
    assert hits.mean() < 0.975


def test_adaptive_mends_a_regressor_that_marks_a_noisy_region():
    rng = np.random.default_rng(0)
    xy = rng.random((300, 2))
    inside = (xy < 0.33).all(axis=1)
    errors = benchmark_fields(xy, 0.03, 150, rng) * (1 + 2 * inside)
    data, hits = points(xy, x=inside, y=errors[-1]), []
    sample = build_sample("y ~ x", data)
    for y in errors:
        fit = fit_sample(replace(sample, outcome=y))
        guards = (DEFAULT_GUARDS._replace(adaptive=a) for a in (False, True))
        rows = [SCPC(fit, guards=each).result().frame(0.95).loc["x"] for each in guards]
        hits.append([row["lower"] < 0 < row["upper"] for row in rows])
    assert sel.scpc("y ~ x", data, adaptive=True).table().loc["x"].equals(rows[1])
    default, adaptive = np.transpose(hits)
    assert covers_at_least(adaptive, 0.93)
    assert not covers_at_least(default, 0.95)


def test_each_guard_can_only_widen_an_interval():
    options = [{"conditional": False}, {}, {"strict": True}, {"strict": True, "adaptive": True}]
    critical = [sel.scpc("y ~ x + p", SECTION, **o).table()["critical_value"] for o in options]
    assert (np.diff(critical, axis=0) >= -1e-9).all()
    assert (critical[1] > critical[0]).any()


@pytest.mark.parametrize("level", [0.01, 0.5, 0.9, 0.9999])
def test_limits_and_p_values_agree_at_any_level(level, columbus):
    lower = sel.scpc("crime ~ inc", columbus).table(level).loc["inc", "lower"]
    shifted = sel.scpc("crime ~ inc", columbus.assign(crime=columbus.crime - lower * columbus.inc))
    assert shifted.table().loc["inc", "p_value"] == pytest.approx(1 - level, rel=1e-6)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x | year + region | p ~ z", {"cluster": "place", "weights": "w", "strict": True}),
        ("high ~ x", {"model": "probit", "weights": "w"}),
    ],
)
def test_row_order_labels_and_units_change_nothing(formula, options):
    other = PANEL.sample(frac=1, random_state=0).set_axis(["same"] * len(PANEL))
    other = other.assign(
        w=other["w"] * 1e12, x=other["x"] * 1e-12, place=other["place"].astype(str)
    )
    other.geometry = other.scale(1e-4, 1e-4, origin=(0, 0))
    first, second = (sel.scpc(formula, data, **options).table() for data in (PANEL, other))
    columns = ["t", "p_value", "critical_value"]
    pd.testing.assert_frame_equal(first[columns], second[columns], rtol=1e-6)


def test_a_weight_of_zero_drops_the_row():
    result = sel.scpc("y ~ x", SECTION.assign(w=SECTION.index >= 5), weights="w")
    pd.testing.assert_frame_equal(result.table(), sel.scpc("y ~ x", SECTION[5:]).table())
    assert "Dropped 5 rows with a weight of zero in w." in result.notes


def test_a_logits_intercept_is_the_shares_log_odds_with_the_delta_method():
    share = sel.scpc("high ~ 1", SECTION).table().iloc[0]
    result = sel.scpc("high ~ 1", SECTION, model="logit")
    p, row = share["estimate"], result.table().iloc[0]
    assert row["estimate"] == pytest.approx(np.log(p / (1 - p)))
    assert row["std_error"] == pytest.approx(share["std_error"] / (p * (1 - p)))
    assert not result.settings["conditional"]
    assert "the logit intercept is" in result.summary()


def test_the_command_takes_every_option(run_command, columbus):
    flags = ["--strict", "--adaptive", "--weights", "hoval", "--cluster", "polyid", "--level", 0.9]
    flags += ["--max-corr", 0.05, "--sensitivity", "--certificate", "--json"]
    printed = run_command("scpc", "example:columbus", "--formula", "crime ~ inc", *flags).out
    options = dict.fromkeys(["strict", "adaptive", "sensitivity", "certificate"], True)
    result = sel.scpc(
        "crime ~ inc", columbus, weights="hoval", cluster="polyid", max_corr=0.05, **options
    )
    assert json.loads(printed) == result.to_dict(0.9)
    assert {"sensitivity", "certificate"} < set(result.to_dict())


def test_a_trend_that_the_default_covers_too_seldom_is_warned_of():
    zones = sel.example("chetty_zones").assign(east=lambda d: d.geometry.x)
    errors = np.random.default_rng(0).normal(size=(709, 8000))
    default, strict = (sel.scpc("am ~ east", zones, strict=s) for s in (False, True))
    [warning] = [note for note in default.notes if "strict=True" in note]
    stated = float(re.search(r"as little as ([\d.]+)%", warning)[1]) / 100
    simulated = min(coverage(default, term, errors)[0].mean() for term in default.too_short)
    assert simulated == pytest.approx(stated, abs=0.01)
    assert covers_at_least(coverage(strict, "east", errors)[0], 0.95)
    assert not any("strict=True" in note for note in strict.notes)
    # Mobility itself drifts across the map, and then the advice is regress.
    steady = zones.dropna(subset="am").assign(am=errors[:, 0])
    assert "strict=True" in sel.compare("am ~ east", steady).advice()[0]


@pytest.mark.parametrize(
    ("max_corr", "q", "length"),
    [(0.003, 42, 1.02), (0.01, 12, 1.12), (0.03, 8, 1.3), (0.1, 6, 1.68)],
)
def test_a_state_is_near_the_medians_of_the_papers_table_1(max_corr, q, length):
    ohio = sel.example("us_income").query("abbr == 'OH'").to_crs(5070)
    xy = ohio.sample_points(500, rng=0).get_coordinates().to_numpy()
    result = sel.scpc("y ~ 1", points(xy, y=xy[:, 0]), max_corr=max_corr)
    expected = expected_length(result.settings["unconditional_cv"], result.q) / 1.96
    assert result.q == pytest.approx(q, rel=0.1, abs=1)
    assert expected == pytest.approx(length, rel=0.025)
