"""Gaps, many effects, weights and nonlinear forms, against dense versions and their limits."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.linalg import block_diag, null_space
from scipy.optimize import minimize_scalar, root
from scipy.special import expit

import spatialel as sel
from spatialel.model.contrasts import design, working_model
from spatialel.model.contrasts.nonlinear import NonlinearContrasts
from tests.layouts import dense_distances, points, walks
from tests.panels import plain_table

LIMITS = ["estimate", "lower", "upper"]


def drifting(places=70, periods=4, seed=0, drift=1.0):
    rng = np.random.default_rng(seed)
    xy = rng.random((places, 2))
    year, place = np.divmod(np.arange(places * periods), places)
    x, z, errors = walks(xy, 3 * periods, rng).reshape(3, -1)
    x, errors = x + 0.2 * rng.normal(size=len(x)), drift * errors + 0.2 * rng.normal(size=len(x))
    w = rng.lognormal(size=len(x))
    columns = {
        "place": place,
        "region": (xy[place] * 3).astype(int) @ [1, 3],
        "east": xy[place, 0],
        "north": xy[place, 1],
        "high": (x + errors + rng.logistic(size=len(x)) > 0).astype(int),
        "count": rng.poisson(5 * w * np.exp(x / 2 + errors)),
    }
    when = {"year": 2000 + year} if periods > 1 else {}
    return points(xy[place], x=x, z=x + z, y=x + errors, w=w, **columns, **when)


def with_gaps(data, share=0.2):
    return data[np.random.default_rng(1).random(len(data)) > share]


def noise_of(result):
    scales = result.reported.scales
    return scales.noise * scales.contrasts.model.scale


def dense_gls(data, dummies, noise):
    """The slope of x by GLS on the rows observed, and the REML deviance."""
    periods = [rows[["east", "north"]].to_numpy() for _, rows in data.groupby("year")]
    covariance = block_diag(*(-dense_distances(xy) / 2 for xy in periods))
    away = null_space(smf.ols(f"y ~ C(year) + {dummies}", plain_table(data)).exog.T)
    precision = np.linalg.inv(away.T @ covariance @ away + noise * np.eye(away.shape[1]))
    x, y = away.T @ data["x"], away.T @ data["y"]
    slope = x @ precision @ y / (x @ precision @ x)
    squares = (y - slope * x) @ precision @ (y - slope * x)
    log_determinants = np.log(x @ precision @ x) - np.linalg.slogdet(precision)[1]
    return slope, (len(x) - 1) * np.log(squares) + log_determinants


@pytest.mark.parametrize("dense_up_to", [1000, 0])
@pytest.mark.parametrize(
    ("effects", "dummies", "share"),
    [
        ("place + year", "C(place)", 0.2),
        ("year", "1", 0.2),
        ("place + region^year", "C(place) + C(region):C(year)", 0.2),
        ("region^year", "C(region):C(year)", 0),
    ],
)
def test_gaps_and_many_effects_give_gls_at_the_likeliest_noise(
    effects, dummies, share, dense_up_to, monkeypatch
):
    monkeypatch.setattr(design, "MAX_DUMMIES", 0)
    monkeypatch.setattr(working_model, "DENSE_UP_TO", dense_up_to)
    data = with_gaps(drifting(), share)
    result = sel.regress(f"y ~ x | {effects}", data)
    slope, deviance = dense_gls(data, dummies, noise_of(result))
    assert (
        abs(result.coef()["x"] - slope)
        < (0.1 if share or not dense_up_to else 1e-4) * result.se()["x"]
    )
    best = minimize_scalar(lambda log: dense_gls(data, dummies, np.exp(log))[1], bounds=(-6, 2))
    assert deviance < best.fun + 0.5


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("effects", ["place + year", "place + region^year"])
def test_one_row_lost_or_doubled_barely_moves_the_interval(effects, weights):
    data = drifting(250)
    whole, *others = (
        sel.regress(f"y ~ x | {effects}", rows, weights=weights).table().loc["x", LIMITS]
        for rows in (data, data.iloc[1:], pd.concat([data, data.iloc[:1]]))
    )
    for other in others:
        assert (abs(other - whole) < 0.05 * (whole["upper"] - whole["lower"])).all()


@pytest.mark.parametrize("most_dummies", [500, 0])
@pytest.mark.parametrize("share", [0, 0.2])
def test_with_no_drift_weights_give_weighted_least_squares(share, most_dummies, monkeypatch):
    monkeypatch.setattr(design, "MAX_DUMMIES", most_dummies)
    monkeypatch.setattr(working_model, "_EVIDENCE_FOR_A_WALK", np.inf)
    data = with_gaps(drifting(), share)
    data = pd.concat([data, data.iloc[: int(100 * share)].assign(x=0.0)])
    result = sel.regress("y ~ x | place + region^year", data, weights="w", time="year")
    peer = smf.wls("y ~ x + C(place) + C(region):C(year)", plain_table(data), weights=data["w"])
    assert result.coef()["x"] == pytest.approx(peer.fit().params["x"], rel=2e-3)


def test_weights_are_those_of_the_whitened_rows_over_their_own():
    data = drifting(120, 1)
    result = sel.regress("y ~ x", data, weights="w")
    away = null_space(np.ones((1, 120)))
    apart = dense_distances(data[["east", "north"]].to_numpy())
    variances, vectors = np.linalg.eigh(-away.T @ apart @ away / 2)
    whitening = away @ vectors / np.sqrt(variances + noise_of(result)) @ (away @ vectors).T
    x, y = (whitening @ data[["x", "y"]].to_numpy()).T
    peer = sm.WLS(y, sm.add_constant(x), data["w"] / (whitening**2).sum(axis=0)).fit()
    assert result.coef()["x"] == pytest.approx(peer.params[1], rel=1e-6)


@pytest.mark.parametrize("transform", ["local", "lbm"])
def test_weights_count_under_drift_and_nearly_equal_ones_do_not(transform):
    data = drifting(300, 1)
    heavy = data["w"] > data["w"].quantile(0.8)
    data = data.assign(y=data["y"] + 3 * heavy * data["x"] - data["x"], even=1 + 1e-4 * data["w"])
    lower, upper = sel.regress("y ~ x", data, weights="w", transform=transform).confint().loc["x"]
    plain, nearly = (
        sel.regress("y ~ x", data, weights=w, transform=transform).coef()["x"]
        for w in (None, "even")
    )
    assert lower < 3 * np.average(heavy, weights=data["w"]) < upper
    assert nearly == pytest.approx(plain, abs=2e-3)


@pytest.mark.parametrize("options", [{"weights": "w"}, {"model": "poisson"}, {}])
def test_the_order_of_the_rows_and_the_size_of_the_effects_change_nothing(options):
    data = with_gaps(drifting())
    other = data.sample(frac=1, random_state=0)
    other = (
        other
        if options.get("model")
        else other.assign(count=other["count"] + 1e4 * other["region"] * other["year"])
    )
    first, second = (
        sel.regress("count ~ x | place + region^year", rows, **options).table()[LIMITS]
        for rows in (data, other)
    )
    np.testing.assert_allclose(first, second, rtol=1e-4)


def test_instruments_serve_a_panel_with_gaps_and_changing_weights():
    data = with_gaps(drifting(150))
    shock = np.random.default_rng(3).normal(size=len(data)) / 4
    data = data.assign(p=data["x"] + shock, y=data["y"] + 3 * shock)
    plain, instrumented = (
        sel.regress(formula, data, weights="w", cluster="place")
        for formula in ("y ~ p | place + year", "y ~ 1 | place + year | p ~ x")
    )
    assert instrumented.differenced and plain.confint().at["p", "lower"] > 1
    assert instrumented.confint().at["p", "lower"] < 1 < instrumented.confint().at["p", "upper"]


@pytest.mark.parametrize(
    ("formula", "model"),
    [
        ("high ~ x + z", "logit"),
        ("high ~ x", "probit"),
        ("count ~ x + exposure(w) | region", "poisson"),
    ],
)
@pytest.mark.parametrize("marginal", [False, True])
def test_with_no_drift_a_nonlinear_model_is_maximum_likelihood(
    formula, model, marginal, monkeypatch
):
    monkeypatch.setattr(working_model, "_EVIDENCE_FOR_A_WALK", np.inf)
    data = drifting(300, 1, drift=0)
    result = sel.regress(formula, data, model=model, marginal=marginal)
    table = result.table()
    assert result.differenced
    np.testing.assert_allclose(table["estimate"], table["levels_estimate"], rtol=2e-3)
    fit, levels = result.reported.fit, result.levels.fit
    sandwiches = [np.linalg.norm(f.scores[:, f.terms.index("x")]) for f in (fit, levels)]
    assert sandwiches[0] == pytest.approx(sandwiches[1], rel=0.06)


def test_a_logit_solves_the_whitened_equation():
    data = drifting(200, 1, drift=6)
    result = sel.regress("high ~ x", data, model="logit")
    start = smf.logit("high ~ x", plain_table(data)).fit(disp=False)
    variances = start.predict() * (1 - start.predict())
    away = null_space(np.ones((1, 200)))
    covariance = -dense_distances(data[["east", "north"]].to_numpy()) / 2
    covariance += np.diag(noise_of(result) * variances.mean() / variances)
    precision = away @ np.linalg.inv(away.T @ covariance @ away) @ away.T

    def equations(theta):
        left = data["high"] - expit(theta[0] + theta[1] * data["x"])
        return left.sum(), data["x"] @ precision @ (left / variances)

    intercept, slope = root(equations, start.params).x
    assert abs(slope - start.params["x"]) > 0.1
    assert result.coef()["x"] == pytest.approx(slope, rel=1e-6)
    means = expit(intercept + slope * data["x"])
    np.testing.assert_allclose(result.resid(), data["high"] - means, atol=1e-6)
    effect = sel.regress("high ~ x", data, model="logit", marginal=True).coef()["x"]
    assert effect == pytest.approx(slope * np.mean(means * (1 - means)), rel=1e-5)


def test_an_equation_with_no_root_is_solved_less_locally_with_a_warning(monkeypatch):
    solve, tried = NonlinearContrasts.solve, []

    def failing_once(self, noise):
        tried.append(noise)
        if len(tried) == 1:
            raise sel.ConvergenceError
        return solve(self, noise)

    monkeypatch.setattr(NonlinearContrasts, "solve", failing_once)
    result = sel.regress("high ~ x", drifting(200, 1, drift=6), model="logit")
    assert tried[1] > tried[0] and "drift_partly_allowed_for" in result.to_dict()["warnings"]


def test_a_side_test_with_nothing_to_test_does_not_stop_the_result():
    zones = sel.example("chetty_zones")
    for data in (zones, zones[~zones["state"].isin(["AK", "HI"])]):
        result = sel.regress("am ~ gini | state", data, model="poisson", cluster="state")
        assert result.to_dict()["persistence"] is None and result.coef()["gini"] < 0


@pytest.mark.parametrize(
    ("formula", "model"), [("high ~ x", "logit"), ("count ~ x + exposure(w)", "poisson")]
)
def test_the_persistence_warning_serves_nonlinear_models(formula, model):
    def warned(drift):
        results = (sel.scpc(formula, drifting(200, 1, k, drift), model=model) for k in range(10))
        return sum("persistent" in result.to_dict()["warnings"] for result in results)

    assert warned(0) <= 2 and warned(3) >= 4


def test_a_full_set_of_dummies_leaves_the_other_terms_their_contrasts():
    data = drifting(120, 1)
    full, usual = (sel.regress(f"y ~ {start}C(region) + x", data) for start in ("0 + ", ""))
    assert list(full.table().index) == ["x"]
    np.testing.assert_allclose(full.table()[LIMITS], usual.table().loc[["x"], LIMITS], rtol=1e-6)


def test_slopes_that_must_stay_in_levels_say_so_everywhere():
    data = with_gaps(drifting())
    result = sel.regress("y ~ x", data, transform="nearest")
    assert "in_levels" in result.to_dict()["warnings"] and "in levels" in result.heading()
    assert set(result.table()["comparison"]) == {"in levels"}
    assert "Recommended" not in sel.regression_table(result).to_text()
    comparison = sel.compare("y ~ 0 + C(region)", drifting(200, 1, drift=5), recommended=True)
    assert comparison.labels["regress"] == "Recommended, in levels"
    assert not any("allows for this" in note for note in comparison.notes)


def test_the_sparse_form_solves_a_poisson_panel_as_the_dense_one_does(monkeypatch):
    data, tables = with_gaps(drifting(150)), []
    for dense_up_to in (1000, 0):
        monkeypatch.setattr(working_model, "DENSE_UP_TO", dense_up_to)
        result = sel.regress("count ~ x + exposure(w) | place + region^year", data, model="poisson")
        assert not {"drift_partly_allowed_for", "clusters_overlap"} & {
            *result.to_dict()["warnings"]
        }
        tables.append(result.table()[LIMITS])
    np.testing.assert_allclose(*tables, atol=0.1 * result.se()["x"])


def test_the_places_of_a_panel_with_a_hole_do_not_overlap():
    data = drifting()
    result = sel.regress("y ~ x | place + year", data.query("east > 0.6 or year < 2003"))
    assert "clusters_overlap" not in result.to_dict()["note_codes"]
