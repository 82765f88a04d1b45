import pickle

import numpy as np
import pytest
import statsmodels.formula.api as smf

import spatialel as sel
from spatialel.core.notes import Note
from spatialel.methods.baselines import HC1, Classical
from spatialel.model.fit import fit_model
from tests.panels import panel, peer_fit, plain_table

DATA = panel().drop(index=[0, 7, 50]).reset_index(drop=True)
TABLE = plain_table(DATA)


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(
    "formula",
    [
        "y ~ x",
        "y ~ x + p | place + year",
        "y ~ x | region^year",
        "y ~ x | p ~ z + v",
        "y ~ 1 | region | p ~ z",
    ],
)
def test_estimates_and_usual_intervals_equal_pyfixests(formula, weights):
    model = peer_fit(formula, TABLE, weights=weights, fixef_tol=1e-11)
    cases = [(Classical, None, "iid"), (HC1, None, "hetero"), (HC1, "place", {"CRV1": "place"})]
    for method, cluster, vcov in cases:
        fit = fit_model(formula, DATA, cluster, instruments=True, weights=weights)
        ours = method(fit).result().table()
        theirs = model.vcov(vcov).tidy().loc[ours.index]
        np.testing.assert_allclose(
            ours[["estimate", "std_error", "lower"]],
            theirs[["Estimate", "Std. Error", "2.5%"]],
            rtol=1e-7,
        )


@pytest.mark.parametrize("model", ["logit", "probit"])
def test_binary_models_equal_statsmodels(model):
    fit = fit_model("I(y > 1) ~ x + p", DATA, model=model)
    theirs = getattr(smf, model)("high ~ x + p", TABLE).fit(disp=0, cov_type="HC0")
    np.testing.assert_allclose(fit.coefficients, theirs.params, rtol=1e-7)
    np.testing.assert_allclose(
        np.linalg.norm(fit.scores, axis=0) / len(DATA), theirs.bse, rtol=1e-7
    )


def test_whole_weights_repeat_rows_in_a_logit():
    counted = DATA.assign(w=DATA["year"] + 1)
    weighted = fit_model("high ~ x", counted, "place", weights="w", model="logit")
    repeated = fit_model(
        "high ~ x", counted.loc[counted.index.repeat(counted.w)], "place", model="logit"
    )
    np.testing.assert_allclose(weighted.coefficients, repeated.coefficients)
    np.testing.assert_allclose(
        weighted.scores / len(counted), repeated.scores / counted.w.sum(), atol=1e-10
    )


@pytest.mark.parametrize("formula", ["y ~ x | place + year", "y ~ x | region | p ~ z + v"])
def test_refit_gives_the_fit_of_another_outcome(formula):
    fit = pickle.loads(pickle.dumps(fit_model(formula, DATA, instruments=True, weights="w")))
    other = fit_model(formula, DATA.assign(y=DATA["y"] ** 2), instruments=True, weights="w")
    coefficients, residuals = fit.refit(np.c_[DATA["y"], DATA["y"] ** 2])
    np.testing.assert_allclose(coefficients[:, 1], other.coefficients)
    np.testing.assert_allclose(residuals[:, 1], other.residuals, atol=1e-10)
    maker = fit.residualize(np.eye(len(DATA)))
    np.testing.assert_allclose(fit.residualize(np.eye(len(DATA)), True), maker.T, atol=1e-12)


def test_the_first_stage_f_is_reported_and_weak_instruments_warned_of():
    expected = smf.ols("p ~ x + z + v", TABLE).fit().f_test("z = 0, v = 0").fvalue
    assert (
        f"F of {expected:.4g}."
        in fit_model("y ~ x | p ~ z + v", DATA, instruments=True).notes[-1].text()
    )
    weak = fit_model("y ~ x | p ~ w", DATA, instruments=True)
    assert weak.notes[-1].text().startswith("Warning: the instruments are weak")


def test_clusters_that_are_not_places_are_warned_of():
    scattered = DATA.assign(trade=np.random.default_rng(0).integers(15, size=len(DATA)))
    assert "overlap across the map" in fit_model("y ~ x", scattered, "trade").notes[-1].text()
    assert fit_model("y ~ x", DATA, "place").notes == (
        Note("clusters", "The rows form 80 clusters of 'place'."),
    )
    with pytest.raises(sel.InputError, match="same centre"):
        fit_model("y ~ x", panel(20, 12), "year")


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ east | place", {}, "absorb 'east'"),
        ("y ~ x | place | east ~ z", {}, "absorb 'east'"),
        ("y ~ x + I(x + east) | place", {}, "collinear.*'x' and the fixed effects"),
        ("east ~ x | place", {}, "absorb 'east'"),
        ("y ~ 1 | x + p ~ z", {}, "2 endogenous regressors and 1 instrument"),
        ("y ~ x | p ~ I(2 * x)", {}, "instruments are collinear"),
        ("y ~ x", {"cluster": "region"}, "Too few clusters: 'region' has 6"),
        ("y ~ x", {"cluster": "plac"}, "Did you mean 'place'"),
        ("y ~ x", {"cluster": DATA["place"]}, "name of one column, not Series"),
        ("y ~ x", {"weights": "x"}, "'x' are negative in rows"),
        ("y ~ x", {"weights": "geometry"}, "not numeric"),
        ("y ~ x", {"model": "tobit"}, "model must be one of"),
        ("y ~ x", {"model": "logit"}, "0s and 1s"),
        ("high ~ x | place", {"model": "logit"}, "neither absorbed"),
        ("high ~ y", {"model": "logit"}, "does not exist.*'y'"),
        ("high ~ x + I(y > 3)", {"model": "probit"}, r"does not exist: 'I\(y > 3\)' predict"),
        ("y ~ x", {"max_corr": 0}, "max_corr must be"),
        ("y ~ x", {"strict": "no"}, "True or False"),
        ("y ~ x", {"max_corr": 0.003}, "share a location.*cluster="),
    ],
)
def test_bad_models_are_refused_with_the_cause(formula, options, message):
    with pytest.raises(sel.InputError, match=message):
        sel.scpc(formula, DATA, **options)
