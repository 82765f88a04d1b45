import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import spatialel as sel
from spatialel.methods.baselines import HC1
from spatialel.model.events import EventStudy
from spatialel.model.fit import clustered_by_place, fit_model
from spatialel.plot.charts.event_study import event_study_chart
from tests.panels import panel, peer_fit, plain_table

DATA = panel(40, 5).drop(index=[3, 61]).reset_index(drop=True)
DATA["year"] += 2015
DATA["post"] = (DATA["year"] > 2016) * 1
DATA["start"] = np.where(DATA["place"] < 30, 2016 + DATA["place"] % 3, 3015)
DATA["since"] = np.where(DATA["place"] < 30, DATA["year"] - DATA["start"], -1000)
TABLE = plain_table(DATA)
EVENT = "y ~ i(year, treat, ref=2016) | place + year"


def codes(fit):
    return [note.code for note in fit.notes]


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(
    ("formula", "theirs", "note"),
    [
        ("y ~ treat*post | place + year", "y ~ treat:post | place + year", "terms_absorbed"),
        (EVENT, EVENT, "effects_absorbed"),
        ("y ~ C(year, 2016):treat | place + year", EVENT, "dummies_dropped"),
        ("y ~ treat*C(year, 2016) | place + year", EVENT, "terms_absorbed"),
        (
            "y ~ x + i(year, treat) | place",
            "y ~ x + i(year, treat, ref=2019) | place",
            "dummies_dropped",
        ),
        ("y ~ x + east | place | p ~ z", "y ~ x | place | p ~ z", "terms_absorbed"),
    ],
)
def test_panel_models_equal_pyfixests(formula, theirs, note, weights):
    fit = fit_model(formula, DATA, "place", instruments=True, weights=weights)
    peer = peer_fit(theirs, TABLE, weights=weights, vcov={"CRV1": "place"}, fixef_tol=1e-12)
    order = list(fit.terms) if set(fit.terms) == set(peer.coef().index) else peer.coef().index
    np.testing.assert_allclose(fit.coefficients, peer.coef()[order], rtol=1e-7)
    np.testing.assert_allclose(HC1(fit).result().std_errors, peer.se()[order], rtol=1e-7)
    assert note in codes(fit)
    assert formula != EVENT or fit.terms == tuple(peer.coef().index)


def test_a_regressor_that_dummies_absorb_is_dropped_and_not_a_dummy():
    fit = fit_model("y ~ treat*post + C(place) + C(year)", DATA)
    assert {"treat", "post"}.isdisjoint(fit.terms)
    expected = fit_model("y ~ treat:post | place + year", DATA).coefficients[0]
    assert fit.coefficients[-1] == pytest.approx(expected)


def test_the_users_own_collinear_regressors_stay_an_error():
    with pytest.raises(sel.InputError, match=r"collinear: 'I\(2 \* x\)' is a combination of 'x'"):
        fit_model("y ~ treat*post + x + I(2 * x) + C(region):year | place + year", DATA)


def test_a_reference_that_keeps_its_coefficient_is_pointed_out():
    assert "reference_kept" in codes(fit_model("y ~ C(year, 2016):treat | year", DATA))


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
@pytest.mark.parametrize(
    ("effects", "dummies"),
    [
        ("place + year + region[year]", "C(region):t"),
        ("place + year + region[[year]]", "C(region):t"),
        ("year + place[year, z]", "C(place):t + C(place):z"),
    ],
)
def test_trends_equal_the_regression_with_their_dummies(effects, dummies):
    fit = fit_model(f"y ~ x | {effects}", DATA, weights="w")
    table = TABLE.assign(t=TABLE["year"] - 2017)
    peer = smf.wls(f"y ~ x + C(place) + C(year) + {dummies}", table, weights=table["w"]).fit()
    assert fit.coefficients[0] == pytest.approx(peer.params["x"], rel=1e-8)
    assert len(DATA) - 1 - fit.absorbed == peer.df_resid
    assert fit.r_squared == pytest.approx(peer.rsquared)


def test_the_facts_for_a_table():
    fit = fit_model("y ~ x | place + region^year", DATA, "place", weights="w")
    peer = peer_fit("y ~ x | place + region^year", TABLE, weights="w", fixef_tol=1e-12)
    assert (fit.r_squared, fit.within_r_squared) == pytest.approx((peer._r2, peer._r2_within))
    facts = fit.effect_names, fit.weights_name, fit.cluster_name, fit.cluster_count
    assert facts == (("place", "region^year"), "w", "place", len(set(fit.sample.data["place"])))
    for formula in ("y ~ x", "y ~ 0 + x", "y ~ 0 + C(region)"):
        plain = fit_model(formula, DATA)
        assert plain.r_squared == pytest.approx(smf.ols(formula, TABLE).fit().rsquared)
        assert plain.within_r_squared is None


def test_an_event_study_knows_its_periods_and_draws_them():
    fit = fit_model(EVENT, DATA, "place")
    (study,) = fit.event_studies
    assert study == EventStudy("year", "treat", fit.terms, (2015, 2017, 2018, 2019), (2016,))
    table = HC1(fit).result().frame(0.9)
    _, lines, _, references = event_study_chart(study, table, 0.9).layer
    assert lines.data["period"].tolist() == [2015, 2017, 2018, 2019]
    np.testing.assert_allclose(lines.data[["lower", "upper"]], table[["lower", "upper"]])
    assert references.data["period"].tolist() == [2016]
    assert fit_model("y ~ C(region):x + C(year)", DATA).event_studies == ()


def test_time_since_an_event_is_a_staggered_event_study():
    fit = fit_model("y ~ i(since, ref=c(-1, -1000)) | place + year", DATA, "place")
    (study,) = fit.event_studies
    assert (study.periods, study.references) == ((-3, -2, 0, 1, 2, 3), (-1000, -1))
    assert "staggered_treatment" in codes(fit)
    chart = event_study_chart(study, HC1(fit).result().frame(0.95), 0.95)
    assert chart.layer[-1].data["period"].tolist() == [-1]


@pytest.mark.parametrize(
    ("formula", "staggered"),
    [
        ("y ~ I(year >= start) | place + year", True),
        ("y ~ I(w * (year >= start)) + C(year) | place", True),
        ("y ~ treat:post | place + year", False),
        (EVENT, False),
        ("y ~ high | place + year", False),
    ],
)
def test_staggered_treatment_gets_a_warning(formula, staggered):
    # With gaps, places that start together are first seen treated in different years.
    gappy = DATA.sample(frac=0.85, random_state=0)
    assert ("staggered_treatment" in codes(fit_model(formula, gappy))) == staggered


def test_a_panel_is_noticed():
    found = fit_model("y ~ x", DATA).sample.panel
    assert (found.time, found.place_column, found.place_count) == ("year", "place", 40)
    assert (found.balanced, list(found.labels)) == (False, [*range(2015, 2020)])
    assert fit_model("y ~ x", panel()).sample.panel.balanced
    few = DATA[["y", "geometry"]]
    for column in (DATA["year"], pd.to_datetime(DATA["year"].astype(str))):
        assert fit_model("y ~ 1", few.assign(when=column)).sample.panel.label(1)[:4] == "2016"
    assert "panel" in codes(fit_model("y ~ 1", few.assign(step=DATA["post"]), time="step"))


def test_households_in_villages_and_cross_sections_are_no_panel(columbus):
    villages = panel()[["y", "year", "geometry"]].rename(columns={"year": "household"})
    births = np.random.default_rng(0).integers(1940, 2000, len(villages))
    assert fit_model("y ~ 1", villages.assign(birth_year=births, year=2020)).sample.panel is None
    assert fit_model("crime ~ 1", columbus.assign(year=np.arange(49) % 3)).sample.panel is None


def test_places_can_be_clusters_without_a_column():
    named = fit_model("y ~ x", DATA, "place")
    unnamed = clustered_by_place(fit_model("y ~ x", DATA.drop(columns="place")))
    np.testing.assert_allclose(unnamed.scores, named.scores)


def test_the_methods_take_dropped_terms_and_trends():
    expected = sel.scpc("y ~ treat:post + C(region):year | place + year", DATA, cluster="place")
    found = sel.compare("y ~ treat*post | place + year + region[year]", DATA, cluster="place")
    pd.testing.assert_series_equal(
        found.results["scpc"].frame(0.95).iloc[0], expected.frame(0.95).loc["treat:post"], rtol=1e-5
    )
