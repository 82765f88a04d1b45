import numpy as np
import pytest
import statsmodels.formula.api as smf

import spatialel as sel
from tests.panels import panel, plain_table

DATA = panel(periods=1)
TABLE = plain_table(DATA)
REGRESSIONS = [sel.regress, sel.scpc, sel.block_el, sel.compare]


@pytest.mark.parametrize("analysis", REGRESSIONS)
def test_a_fitted_model_serves_as_its_formula_does(analysis):
    model = smf.ols("y ~ x + z", TABLE).fit()
    found, expected = (analysis(given, DATA).confint() for given in (model, "y ~ x + z"))
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_regress_takes_its_siblings_arguments():
    whole = sel.regress("y ~ x + z", DATA, transform="isotropic", radius=6)
    assert whole.coef().equals(sel.scpc("y ~ x + z", DATA, transform="isotropic", radius=6).coef())
    one = sel.regress("y ~ x + z", DATA, transform="isotropic", radius=6, terms=["z"])
    np.testing.assert_allclose(one.table(), whole.table().loc[["z"]])
    for name in ("lbm", None):
        old, new = (sel.regress("y ~ x", DATA, **{k: name}) for k in ("contrasts", "transform"))
        assert old.table().equals(new.table()) and old.settings["contrasts"] == name
    with pytest.raises(sel.InputError, match="only one"):
        sel.regress("y ~ x", DATA, transform="lbm", contrasts="nearest")
    with pytest.raises(sel.InputError, match="Each term"):
        sel.regress("y ~ x", DATA, terms=["v"])


@pytest.mark.parametrize(
    "analysis", [*REGRESSIONS, sel.persistence, sel.diagnose, sel.hot_spots, sel.local_moran]
)
@pytest.mark.parametrize(("bare", "full"), [("a b", "`a b` ~ 1"), ("log(w)", "log(w) ~ 1")])
def test_a_bare_outcome_is_its_mean(analysis, bare, full):
    data = DATA.assign(**{"a b": DATA["y"]})
    assert analysis(bare, data).table().equals(analysis(full, data).table())


@pytest.mark.parametrize("analysis", [sel.scpc, sel.block_el, sel.compare])
@pytest.mark.parametrize("model", ["linear", "logit", "poisson"])
def test_coefficients_and_residuals_are_those_of_statsmodels(analysis, model):
    formula = {"linear": "y", "logit": "high", "poisson": "count"}[model] + " ~ x"
    data = DATA.assign(x=DATA["x"].mask(DATA.index == 3))
    peer = getattr(smf, model.replace("linear", "ols"))(formula, plain_table(data))
    peer = peer.fit() if model == "linear" else peer.fit(disp=False)
    result = analysis(formula, data, model=model)
    np.testing.assert_allclose(result.coef(), peer.params, rtol=1e-6)
    np.testing.assert_allclose(result.resid(), peer.model.endog - peer.predict(), atol=1e-6)
    assert 3 not in result.resid().index


@pytest.mark.parametrize(("effects", "dummies"), [("", ""), (" | region", " + C(region)")])
def test_residuals_are_those_of_the_local_slope_in_the_outcomes_units(effects, dummies):
    result = sel.regress(f"y ~ x{effects}", DATA)
    left = TABLE.assign(y=TABLE["y"] - result.coef()["x"] * TABLE["x"])
    np.testing.assert_allclose(
        result.resid(), smf.ols(f"y ~ 1{dummies}", left).fit().resid, atol=1e-9
    )


def test_standard_errors_are_the_methods_own_or_come_from_the_interval():
    comparison = sel.compare("y ~ x", DATA, recommended=True)
    errors, regress = comparison.se(), comparison.results["regress"]
    peer = smf.ols("y ~ x", TABLE)
    np.testing.assert_allclose(errors["classical"], peer.fit().bse)
    np.testing.assert_allclose(errors["hc1"], peer.fit(cov_type="HC1").bse)
    assert errors["scpc"].equals(sel.scpc("y ~ x", DATA).table()["std_error"])
    assert errors.loc["x", "regress"] == pytest.approx(np.ptp(regress.confint().to_numpy()) / 3.92)
    assert comparison.confint(0.9).equals(regress.table(0.9)[["lower", "upper"]])


def test_spatial_models_and_curves_have_residuals_too(columbus):
    error = sel.spatial_model("crime ~ inc", columbus, kind="error", weights="hoval")
    fitted = error.coef()["Intercept"] + error.coef()["inc"] * columbus["inc"]
    np.testing.assert_allclose(error.resid(), columbus["crime"] - fitted)
    lag = sel.spatial_model("crime ~ inc", columbus)
    assert np.mean(lag.resid() ** 2) == pytest.approx(lag.sigma2)
    curve = sel.sar_el("crime ~ inc", columbus, corrected=False)
    fitted = curve.curve(columbus["inc"])["estimate"].to_numpy()
    np.testing.assert_allclose(curve.resid(), columbus["crime"] - fitted, atol=1e-6)


@pytest.mark.parametrize("analysis", REGRESSIONS)
def test_alpha_given_for_the_level_is_warned_of_once(analysis):
    result = analysis("y ~ x", DATA)
    for member in (result.table, result.confint):
        with pytest.warns(sel.AnalysisWarning) as caught:
            member(0.05)
        [low] = [w.message for w in caught if w.message.code == "low_level"]
        assert "0.95" in str(low)
    assert "low_level" not in result.to_dict(0.5)["note_codes"]


def test_a_set_that_replaces_an_interval_replaces_its_standard_error(columbus):
    result = sel.scpc("crime ~ 1 | hoval ~ plumb", columbus, anderson_rubin=True)
    assert result.se()["hoval"] == np.inf and np.isfinite(result.se()["Intercept"])


def test_scpc_takes_terms():
    one = sel.scpc("y ~ x + z", DATA, terms=["z"]).table()
    np.testing.assert_allclose(one, sel.scpc("y ~ x + z", DATA).table().loc[["z"]])
