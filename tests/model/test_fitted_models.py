import warnings
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.sandbox.regression.gmm import IV2SLS

import spatialel as sel
from spatialel.model.adapters.fitted_models import refit_model
from tests.layouts import points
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
        (
            lambda: peer_fit("count ~ x | year", T, family="poisson", weights="w"),
            "count ~ x | year",
            {"model": "poisson", "weights": "w"},
        ),
        (
            lambda: smf.poisson("count ~ x", T, exposure=T["w"]).fit(disp=0),
            "count ~ x + exposure(w)",
            {"model": "poisson"},
        ),
        (
            lambda: smf.glm("high ~ x", T, family=PROBIT, offset=T["v"]).fit(),
            "high ~ x + offset(v)",
            {"model": "probit"},
        ),
        (lambda: smf.glm("y ~ x", T, offset=T["z"]).fit(), "y - z ~ x", {}),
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
            lambda: sm.OLS(WHOLE.y, WHOLE[["Intercept", "x"]]).fit(),
            DATA.sample(frac=1, random_state=1, ignore_index=True),
            "differ in",
        ),
        (lambda: peer_fit("y ~ x", T), DATA.assign(y=-DATA.y), "differ in 'y'"),
        (lambda: smf.ols("y ~ x", T).fit(), DATA[:100], "cannot be found"),
        (lambda: smf.ols("y ~ x", T), DATA, "already fitted"),
        (lambda: smf.rlm("y ~ x", T).fit(), DATA, "not RLM"),
        (lambda: smf.ols("y ~ x", T).fit_regularized(alpha=0.3), DATA, "penalty"),
        (lambda: peer_fit("y ~ x", T, lean=True), DATA, "lean=True"),
        (lambda: peer_fit("y + p ~ x", T), DATA, "one model"),
        (lambda: 7, DATA, "must be text"),
    ],
)
def test_a_model_that_cannot_be_used_is_refused(fitted, data, message):
    with pytest.raises(sel.InputError, match=message):
        sel.scpc(fitted(), data)


def test_an_offset_that_leaves_the_estimate_alone_still_counts():
    centred = 10 * (T["z"] - T["z"].mean())
    found = sel.scpc(smf.glm("y ~ 1", T, offset=centred).fit(), DATA).frame(0.95)
    expected = sel.scpc("y - c ~ 1", DATA.assign(c=centred)).frame(0.95)
    pd.testing.assert_frame_equal(found, expected)


ORDERED = panel().sort_values(["east", "year"], ignore_index=True)
EAST = ORDERED["east"] > ORDERED["east"].median()
SIDES = plain_table(ORDERED).assign(side=EAST * 1)[["y", "x", "year", "side", "place"]]


@pytest.mark.parametrize(
    "fitted",
    [
        lambda table: peer_fit("y ~ x | year", table, split="side").fetch_model(1, False),
        lambda table: peer_fit("y ~ x | year", table[EAST]),
        lambda table: smf.ols("y ~ x + year", table[EAST].reset_index(drop=True)).fit(),
    ],
)
def test_renumbered_rows_are_matched_by_a_key_or_refused(fitted):
    expected = ORDERED[EAST].get_coordinates()
    for data in (ORDERED, ORDERED.drop_duplicates("place")[["place", "geometry"]]):
        fit = refit_model(fitted(SIDES), data.drop(columns=["y", "x"], errors="ignore"), None)
        np.testing.assert_array_equal(fit.locations.xy, expected)
    keyless = fitted(SIDES.drop(columns="place"))
    for data in (ORDERED, ORDERED[~EAST]):
        with pytest.raises(sel.InputError, match=r"for certain|cannot be found"):
            refit_model(keyless, data[["year", "geometry"]], None)


def test_a_model_finds_its_rows_in_data_of_another_order():
    expected = sel.scpc("y ~ x", DATA).table()
    pd.testing.assert_frame_equal(
        sel.scpc(peer_fit("y ~ x", T), DATA.sort_index()).table(), expected
    )


def test_bare_arrays_with_nothing_to_check_by_get_a_warning():
    model = sm.OLS(ORDERED["y"].to_numpy(), np.ones(len(ORDERED))).fit()
    assert refit_model(model, ORDERED, None).notes == ()
    (note,) = refit_model(model, ORDERED[["geometry"]], None).notes
    assert (note.code, note.is_warning) == ("rows_unchecked", True)


@pytest.mark.parametrize(
    ("fitted", "code"),
    [
        *(
            (
                lambda kind=kind: smf.ols("y ~ z", T).fit(
                    cov_type=kind, cov_kwds={"groups": T["region"]}
                ),
                "clusters_not_carried",
            )
            for kind in ("cluster-crv3", "cluster-jk")
        ),
        (lambda: smf.glm("y ~ z", T, freq_weights=T["year"] + 1).fit(), "frequency_weights"),
        (
            lambda: peer_fit(
                "y ~ z", T.assign(f=T["year"] + 1), weights="f", weights_type="fweights"
            ),
            "frequency_weights",
        ),
    ],
)
def test_what_is_not_carried_over_gets_a_warning(fitted, code):
    assert [note.code for note in refit_model(fitted(), DATA, None).notes if note.is_warning] == [
        code
    ]


def test_a_models_own_clusters_are_not_dropped_in_silence():
    result = sel.scpc(peer_fit("y ~ x", T, vcov={"CRV1": "place"}), DATA)
    assert any("clusters are not carried over" in note for note in result.notes)


def test_a_two_step_estimator_is_not_taken_for_least_squares():
    import pyfixest
    from pyfixest.estimation.internals.backends import BACKENDS

    rng = np.random.default_rng(0)
    place, year = np.repeat(np.arange(30), 6), np.tile(np.arange(6), 30)
    on = (year >= 3) & (place % 2 == 0)
    table = pd.DataFrame({"place": place, "year": year, "on": on, "y": on + rng.normal(size=180)})
    table["dose"] = on * 1.0
    # pyfixest's numba routines take a minute to compile.
    with patch.dict(BACKENDS, numba=BACKENDS["rust"]), warnings.catch_warnings(action="ignore"):
        model = pyfixest.did2s(table, "y", "~ 0 | place + year", "~ dose", "on", "place")
    with pytest.raises(sel.InputError, match="not Feols did2s"):
        sel.scpc(model, points(rng.random((30, 2))[place], **table))
