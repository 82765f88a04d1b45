import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import spatialel as sel
from spatialel.methods.baselines import HC1, Classical, Conley
from spatialel.methods.routine import Options
from spatialel.model.fit import fit_model
from spatialel.model.margins import marginal_effects
from tests.layouts import dense_distances
from tests.panels import panel, peer_fit, plain_table

DATA = panel(60, 4)
DATA.loc[DATA["place"] < 2, "count"] = 0
DATA["kind"] = np.array(list("abc"))[DATA["place"] % 3]
TABLE = plain_table(DATA)
OUTCOMES = {"logit": "high", "probit": "high", "poisson": "count"}


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("formula", ["count ~ x + p", "count ~ x + p | place + year"])
def test_poisson_equals_pyfixests(formula, weights):
    options = {"iwls_tol": 1e-14, "fixef_tol": 1e-12, "iwls_maxiter": 100}
    peer = peer_fit(formula, TABLE, family="poisson", weights=weights, **options)
    for cluster, vcov in [(None, "hetero"), ("place", {"CRV1": "place"})]:
        fit = fit_model(formula, DATA, cluster, weights=weights, model="poisson")
        theirs = peer.vcov(vcov).tidy()[["Estimate", "Std. Error", "2.5%"]]
        ours = HC1(fit).result().frame(0.95)[["estimate", "std_error", "lower"]]
        np.testing.assert_allclose(ours, theirs, rtol=1e-6)
    assert len(fit.sample) == peer._N
    assert ("rows_dropped" in [note.code for note in fit.notes]) == ("|" in formula)


@pytest.mark.parametrize("term", ["exposure(w)", "offset(log(w))"])
def test_an_exposure_with_effects_and_trends_equals_statsmodels_with_dummies(term):
    fit = fit_model(f"count ~ x + {term} | region[year]", DATA, model="poisson")
    peer = smf.glm(
        "count ~ x + C(region)*year", TABLE, family=sm.families.Poisson(), exposure=TABLE["w"]
    ).fit(tol=1e-13)
    assert fit.coefficients[0] == pytest.approx(peer.params["x"], rel=1e-8)
    assert Classical(fit).result().std_errors[0] == pytest.approx(peer.bse["x"], rel=1e-6)
    assert fit.pseudo_r_squared == pytest.approx(peer.pseudo_rsquared("mcf"))


@pytest.mark.parametrize("size", [1e-9, 1e12])
def test_poisson_does_not_mind_the_outcomes_unit(size):
    plain, scaled = (
        fit_model("count ~ x | place", data, model="poisson")
        for data in (DATA, DATA.assign(count=DATA["count"] * size))
    )
    np.testing.assert_allclose(
        HC1(scaled).result().frame(0.95), HC1(plain).result().frame(0.95), rtol=1e-7
    )


@pytest.mark.parametrize("model", OUTCOMES)
def test_baselines_equal_statsmodels(model):
    formula = f"{OUTCOMES[model]} ~ x + p"
    fit, peer = fit_model(formula, DATA, model=model), getattr(smf, model)(formula, TABLE)
    plain = peer.fit(disp=0)
    np.testing.assert_allclose(
        Classical(fit).result().frame(0.95)[["lower", "upper"]], plain.conf_int()
    )
    assert fit.pseudo_r_squared == pytest.approx(plain.prsquared, rel=1e-5)
    scores = peer.score_obs(plain.params.to_numpy()) @ plain.cov_params().to_numpy()
    robust = (scores**2).sum(axis=0) * len(DATA) / (len(DATA) - 3)
    np.testing.assert_allclose(HC1(fit).result().std_errors ** 2, robust, rtol=1e-6)
    near = dense_distances(fit.locations.xy) <= 3
    np.testing.assert_allclose(
        Conley(fit, None, Options(cutoff=3)).result().std_errors ** 2,
        np.diag(scores.T @ near @ scores),
    )


@pytest.mark.parametrize("model", OUTCOMES)
def test_marginal_effects_equal_statsmodels(model):
    formula = f"{OUTCOMES[model]} ~ x + treat"
    fit = marginal_effects(fit_model(formula, DATA, model=model))
    peer = getattr(smf, model)(formula, TABLE).fit(disp=0).get_margeff(dummy=True)
    assert fit.terms == ("x", "treat")
    np.testing.assert_allclose(fit.coefficients, peer.margeff, rtol=1e-7)
    np.testing.assert_allclose(Classical(fit).result().std_errors, peer.margeff_se, rtol=1e-6)


def test_a_variable_moves_in_every_term_that_holds_it():
    terms = "center(x)*kind + I(x**2) + np.log(w)"
    fit = marginal_effects(fit_model(f"high ~ {terms} + poly(p, 2)", DATA, model="logit"))
    peer = smf.logit(f"high ~ {terms} + p + I(p**2)", TABLE).fit(disp=0)

    def mean_at(**values):
        return peer.predict(TABLE.assign(**values)).mean()

    expected = {
        name: (mean_at(**{name: TABLE[name] + 1e-6}) - mean_at(**{name: TABLE[name] - 1e-6})) / 2e-6
        for name in "xwp"
    }
    expected |= {f"kind[{k}]": mean_at(kind=k) - mean_at(kind="a") for k in "bc"}
    assert dict(zip(fit.terms, fit.coefficients, strict=True)) == pytest.approx(expected, rel=1e-6)


def test_absorbed_effects_count_in_a_marginal_effects_error():
    absorbed, dummies = (
        marginal_effects(fit_model(f"count ~ x + high {part}", DATA, weights="w", model="poisson"))
        for part in ("| region + year", "+ C(region) + C(year)")
    )
    np.testing.assert_allclose(absorbed.coefficients, dummies.coefficients[:2])
    np.testing.assert_allclose(absorbed.scores, dummies.scores[:, :2], atol=1e-8)
    np.testing.assert_allclose(
        HC1(absorbed).result().std_errors, HC1(dummies).result().std_errors[:2]
    )


def test_scaling_changes_no_marginal_effect_even_once_rows_are_dropped():
    plain, scaled = (
        marginal_effects(fit_model(f"count ~ {terms} | place", DATA, model="poisson"))
        for terms in ("x*p", "scale(x)*center(p)")
    )
    assert len(plain.sample) < len(DATA)
    np.testing.assert_allclose(
        HC1(scaled).result().frame(0.95), HC1(plain).result().frame(0.95), rtol=1e-6
    )


def test_variables_with_no_marginal_effect_are_named():
    fit = fit_model("count ~ x + I(p > 0) + treat*z | place", DATA, model="poisson")
    margins = marginal_effects(fit)
    assert margins.terms == ("x", "z")
    assert [note.code for note in margins.notes].count("no_marginal_effect") == 2
    with pytest.raises(sel.InputError, match="for logit, probit and Poisson"):
        marginal_effects(fit_model("y ~ x", DATA))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x", "zero or more"),
        ("count ~ x + I(place < 2)", r"does not exist: 'I\(place < 2\)' predict.*8 rows"),
        ("count ~ x + I(w * (count == 0)) | year", "does not exist"),
        ("count ~ x | p ~ z", "no instruments"),
        ("count ~ x + offset(1000 * w)", r"write exposure\(pop\)"),
        ("count ~ x + exposure(w, 2)", "Write an exposure as"),
        ("count ~ x:exposure(w)", "term of its own"),
    ],
)
def test_bad_poisson_models_are_refused_with_the_cause(formula, message):
    with pytest.raises(sel.InputError, match=message):
        sel.scpc(formula, DATA, model="poisson")
