"""The estimates beside spreg's, and the sparse algebra beside dense formulas."""

import json
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import spatialel as sel
from spatialel.methods.spatial_model import design

REFERENCE = json.loads((Path(__file__).parent / "reference.json").read_text(encoding="utf-8"))
FORMULA = "crime ~ inc + hoval"


@pytest.mark.parametrize("kind", design.KINDS)
def test_columbus_equals_spreg(kind, columbus):
    expected = REFERENCE["columbus"][kind]
    result = sel.spatial_model(FORMULA, columbus, kind=kind, errors="ml")
    assert_allclose(result.table()["estimate"], expected["estimate"], rtol=1e-5)
    assert_allclose(result.table()["std_error"], expected["se"], rtol=1e-5)
    statistics = list(result.model_facts().statistics.values())
    assert_allclose(statistics, [expected["r2"], expected["loglik"]], rtol=1e-6)
    impacts = result.impacts()
    for name, values in expected.get("impacts", {}).items():
        rows = impacts[impacts["effect"] == name.removeprefix("se_")]
        assert_allclose(rows["std_error" if "se_" in name else "estimate"], values, rtol=1e-5)
    robust = sel.spatial_model(FORMULA, columbus, kind=kind)
    assert robust.table()["estimate"].equals(result.table()["estimate"])
    assert ("rho" in robust.table().index) == (kind != "slx")


@pytest.mark.parametrize("kind", ["lag", "error"])
def test_elect80_equals_spreg(kind):
    formula = "pc_turnout ~ pc_college + pc_homeownership + pc_income"
    result = sel.spatial_model(formula, sel.example("elect80"), kind=kind, errors="ml")
    expected = REFERENCE["elect80"][kind]
    assert_allclose(result.table()["estimate"], expected["estimate"], rtol=1e-5)
    assert_allclose(result.table()["std_error"], expected["se"], rtol=1e-5)
    assert result.log_likelihood == pytest.approx(expected["loglik"], abs=1e-6)


def test_lm_tests_equal_spreg(columbus):
    result = sel.spatial_model(FORMULA, columbus)
    expected = [[test["statistic"], test["p"]] for test in REFERENCE["lm_tests"].values()]
    found = result.tests()[["statistic", "p_value"]]
    assert_allclose(found.loc[list(REFERENCE["lm_tests"])], expected, rtol=1e-8)
    named = columbus.assign(a=result.design.lags[:, 0], b=result.design.lags[:, 1])
    in_slx = sel.spatial_model(f"{FORMULA} + a + b", named).tests().loc["error", "statistic"]
    assert found.loc["error_in_slx", "statistic"] == pytest.approx(in_slx)
    assert result.favoured() == "lag"


def test_robust_slx_has_hc3_errors(columbus):
    result = sel.spatial_model(FORMULA, columbus, kind="slx", weights="hoval")
    own = columbus[["inc", "hoval"]].to_numpy()
    regressors = sm.add_constant(np.hstack([own, result.design.weights @ own]))
    peer = sm.WLS(columbus["crime"], regressors, columbus["hoval"]).fit(cov_type="HC3")
    assert_allclose(result.table()[["estimate", "std_error"]].T, [peer.params, peer.bse])
    assert result.log_likelihood == pytest.approx(peer.llf)
    assert result.model_facts().statistics["R²"] == pytest.approx(peer.rsquared)


@pytest.mark.parametrize("kind", ["lag", "error"])
def test_weights_give_the_dense_likelihood_and_information(kind, columbus):
    result = sel.spatial_model(FORMULA, columbus, kind=kind, weights="inc", errors="ml")
    lag, outcome = result.design.weights.toarray(), columbus["crime"].to_numpy()
    regressors = sm.add_constant(columbus[["inc", "hoval"]].to_numpy())

    def fitted(rho):
        filtering = np.eye(49) - rho * lag
        columns = filtering @ regressors if kind == "error" else regressors
        fit = sm.WLS(filtering @ outcome, columns, columbus["inc"]).fit()
        return fit, fit.llf + np.linalg.slogdet(filtering)[1]

    def moments(theta):
        inverse = np.linalg.inv(np.eye(49) - theta[3] * lag)
        mean = (inverse if kind == "lag" else np.eye(49)) @ regressors @ theta[:3]
        return mean, theta[4] * inverse / columbus["inc"].to_numpy() @ inverse.T

    rho = minimize_scalar(lambda rho: -fitted(rho)[1], (0.1, 0.5)).x
    fit, likelihood = fitted(rho)
    theta = np.r_[fit.params, rho, fit.ssr / 49]
    assert_allclose(result.table()["estimate"], theta[:4], rtol=1e-5)
    assert result.log_likelihood == pytest.approx(likelihood)
    # The information of any Gaussian model, from the slopes of its mean and covariance.
    steps = [moments(theta + 1e-20j * unit) for unit in np.eye(5)]
    means, covariances = (np.imag(part) / 1e-20 for part in zip(*steps, strict=True))
    precision = np.linalg.inv(moments(theta)[1])
    products = precision @ covariances
    information = means @ precision @ means.T + np.einsum("aij,bji->ab", products, products) / 2
    errors = np.sqrt(np.diag(np.linalg.inv(information)))
    assert_allclose(result.table()["std_error"], errors[:4], rtol=1e-5)


@pytest.mark.parametrize("kind", design.KINDS)
def test_impacts_and_spread_follow_the_dense_multiplier_with_islands(kind, columbus):
    band = sel.Neighbors("distance", distance=0.4)
    result = sel.spatial_model(FORMULA, columbus, kind=kind, neighbors=band)
    lag, estimates = result.design.weights.toarray(), result.table()["estimate"]
    assert (lag.sum(axis=1) == 0).any()
    inverse = np.linalg.inv(np.eye(49) - estimates.get("rho", 0) * lag)
    change = estimates["inc"] * np.eye(49) + estimates.get("W_inc", 0) * lag
    change = change if kind == "error" else inverse @ change
    direct, total = np.trace(change) / 49, change.sum() / 49
    found = result.impacts().loc["inc", "estimate"]
    assert_allclose(found, [direct, total - direct, total], rtol=1e-5, atol=1e-12)
    spread = result.spread(columbus.index[20])
    assert_allclose(spread["inc"], change[:, 20], atol=1e-12)
    if kind != "slx":
        assert_allclose(spread["(shock)"], inverse[:, 20], atol=1e-12)


@pytest.mark.parametrize("kind", ["lag", "error"])
def test_probes_are_within_a_percent_and_ignore_the_order_of_the_rows(kind, monkeypatch):
    zones = sel.example("chetty_zones")
    probed = sel.spatial_model("am ~ gini", zones, kind=kind).table()
    shuffled = sel.spatial_model("am ~ gini", zones.sample(frac=1, random_state=0), kind=kind)
    assert_allclose(shuffled.table(), probed, rtol=1e-5, atol=1e-12)
    monkeypatch.setattr(design, "EXACT_ROWS", 1000)
    exact = sel.spatial_model("am ~ gini", zones, kind=kind).table()
    assert_allclose(probed["std_error"], exact["std_error"], rtol=0.01)
    assert ((probed["corrected"] - exact["corrected"]).abs() < 0.05 * exact["std_error"]).all()
