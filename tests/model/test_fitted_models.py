import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.sandbox.regression.gmm import IV2SLS

import spatialel as sel
from tests.panels import panel, peer_fit, plain_table

DATA = panel().sample(frac=1, random_state=0)
DATA.loc[[3, 40], "x"] = np.nan
T = plain_table(DATA)
WHOLE = T.dropna().assign(Intercept=1)
PROBIT = sm.families.Binomial(sm.families.links.Probit())


@pytest.mark.parametrize(
    ("fitted", "formula", "options"),
    [
        (lambda: smf.ols("np.log(w) ~ x", T).fit(), "log(w) ~ x", {}),
        (lambda: smf.wls("y ~ x", T, weights=T["w"]).fit(), "y ~ x", {"weights": "w"}),
        (lambda: sm.OLS(np.log(WHOLE.w), WHOLE[["Intercept", "x"]]).fit(), "log(w) ~ x", {}),
        (lambda: smf.logit("high ~ x", T).fit(disp=0), "high ~ x", {"model": "logit"}),
        (lambda: smf.glm("high ~ x", T, family=PROBIT).fit(), "high ~ x", {"model": "probit"}),
        (
            lambda: IV2SLS(
                WHOLE.y, WHOLE[["Intercept", "x", "p"]], WHOLE[["z", "x", "Intercept"]]
            ).fit(),
            "y ~ x | p ~ z",
            {},
        ),
        (lambda: peer_fit("y ~ x | region + year", T), "y ~ x | region + year", {}),
        (
            lambda: peer_fit("y ~ x | year | p ~ z", T, weights="w"),
            "y ~ x | year | p ~ z",
            {"weights": "w"},
        ),
        (lambda: peer_fit("high ~ x", T, family="probit"), "high ~ x", {"model": "probit"}),
    ],
)
def test_a_fitted_model_gives_what_its_formula_gives(fitted, formula, options):
    expected = sel.scpc(formula, DATA, cluster="place", **options)
    result = sel.scpc(fitted(), DATA, cluster="place")
    pd.testing.assert_frame_equal(result.table(), expected.table(), rtol=1e-3)
    assert result.n == len(DATA) - 2
    assert result.to_dict()["settings"]["model"] == options.get("model", "linear")


def test_rows_are_found_by_label_or_by_position():
    expected = sel.scpc("y ~ x", DATA).table()
    pd.testing.assert_frame_equal(
        sel.scpc(smf.ols("y ~ x", T).fit(), DATA.sort_index()).table(), expected
    )
    same = DATA.set_axis(["same"] * len(DATA))
    arrays = sm.OLS(T["y"].to_numpy(), np.c_[np.ones(len(T)), T["x"]], missing="drop").fit()
    np.testing.assert_allclose(sel.scpc(arrays, same).table(), expected)


@pytest.mark.parametrize(
    ("fitted", "data", "message"),
    [
        (
            lambda: smf.ols("y ~ x", T).fit(),
            DATA.sample(frac=1, random_state=1, ignore_index=True),
            "differ in",
        ),
        (lambda: peer_fit("y ~ x", T), DATA.sort_index(), "differ in"),
        (lambda: smf.ols("y ~ x", T).fit(), DATA[:100], "cannot be found"),
        (lambda: smf.ols("y ~ x", T), DATA, "already fitted"),
        (lambda: smf.poisson("year ~ x", T).fit(disp=0), DATA, "not Poisson"),
        (lambda: smf.ols("y ~ x", T).fit_regularized(alpha=0.3), DATA, "penalty"),
        (lambda: peer_fit("y ~ x", T, lean=True), DATA, "lean=True"),
        (lambda: peer_fit("y + p ~ x", T), DATA, "one model"),
        (lambda: 7, DATA, "must be text"),
    ],
)
def test_a_model_that_cannot_be_used_is_refused(fitted, data, message):
    with pytest.raises(sel.InputError, match=message):
        sel.scpc(fitted(), data)


def test_a_models_own_clusters_are_not_dropped_in_silence():
    result = sel.scpc(peer_fit("y ~ x", T, vcov={"CRV1": "place"}), DATA)
    assert any("clusters are not carried over" in note for note in result.notes)
