"""Rows are lost only where they must be, and losing many is a warning."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import spatialel as sel
from spatialel.core.provenance import provenance
from spatialel.model.adapters.fitted_models import refit_model
from spatialel.model.fit import fit_model
from tests.layouts import points


@pytest.fixture(scope="module")
def panel():
    rng = np.random.default_rng(0)
    place, year = np.repeat(np.arange(30), 8), np.tile(np.arange(2010, 2018), 30)
    first = np.array([2013, 2015, np.nan])[place % 3]
    return points(
        rng.random((30, 2))[place],
        place=place,
        year=year,
        first=first,
        treat=(place % 3 < 2) * 1,
        since=year - first,
        count=rng.poisson(2, 240),
        y=(year >= first) + rng.normal(size=240),
    )


def lost(notes):
    return " ".join(note.text() for note in notes if note.code == "much_lost")


def test_a_filter_keeps_the_rows_that_pandas_does(panel):
    for condition, rows in {
        "treat == 0 | first == 2013": (panel["treat"] == 0) | (panel["first"] == 2013),
        "!(first %in% c(2015))": ~panel["first"].isin([2015]),
    }.items():
        kept = sel.keep_rows(panel, condition)
        assert kept.index.equals(panel.index[rows]) and not lost(provenance(kept).notes)


@pytest.mark.parametrize(
    ("term", "theirs"),
    [
        ("I(treat == 1 & year >= first)", "I(1 * (year >= first))"),
        ("i(coalesce(since, -1), ref=-1)", "C(since.fillna(-1), Treatment(-1))"),
    ],
)
def test_a_gap_that_no_term_needs_costs_no_row(panel, term, theirs):
    fit = fit_model(f"y ~ {term} | place + year", panel)
    expected = smf.ols(f"y ~ {theirs} + C(place) + C(year)", panel).fit().params
    np.testing.assert_allclose(fit.coefficients, expected.filter(regex="first|since"))
    assert len(fit.sample) == 240 and "gaps_kept" in [note.code for note in fit.notes]


def test_a_gap_that_a_term_needs_in_some_rows_costs_those(panel):
    fit = fit_model("y ~ I(year > 2010 | first == 2013)", panel)
    assert len(fit.sample) == 230
    assert "Dropped 10 rows with a missing value in first." in [n.sentence for n in fit.notes]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ i(since, ref=-1) | place + year", ["'since'", "10 places", "up to a trend"]),
        ("y ~ sqrt(year - 2012)", ["'sqrt(year - 2012)'", "periods '2010', '2011'"]),
        ("log(count) ~ y", ["all the zeros of 'count'"]),
    ],
)
def test_a_large_loss_says_what_went(panel, formula, words):
    said = lost(fit_model(formula, panel).notes)
    assert [word for word in words if word not in said] == []


def test_an_event_study_warns_of_even_a_few_lost_places(panel):
    few = panel[panel["first"].notna() | (panel["place"] == 2)]
    assert "1 place" in lost(fit_model("y ~ i(since, ref=-1) | place + year", few).notes)
    assert not lost(fit_model("y ~ first", few).notes)


def test_another_librarys_model_that_lost_many_rows_warns_too(panel):
    fit = refit_model(smf.ols("y ~ first", panel).fit(), panel, None)
    assert "'first'" in lost(fit.notes)


def test_a_filter_that_is_undefined_for_many_warns(panel):
    said = lost(provenance(sel.keep_rows(panel, "first > 2013")).notes)
    assert "'first'" in said and "10 places" in said


def test_unused_shapes_are_no_loss_but_empty_cells_are(panel):
    shapes = panel.drop_duplicates("place")[["place", "geometry"]]
    table = pd.DataFrame({"place": np.arange(12), "v": np.arange(12.0) ** 2})
    assert not [
        n for n in fit_model("v ~ 1", sel.join(shapes, table, "place")).notes if n.is_warning
    ]
    table = table.reindex(range(29)).assign(place=np.arange(29))
    assert "17 of 29" in lost(fit_model("v ~ 1", sel.join(shapes, table, "place")).notes)


def test_dates_in_text_follow_the_calendar_in_a_model(panel):
    months = pd.date_range("2019-09-01", periods=8, freq="MS")[panel["year"] - 2010]
    data = panel.assign(date=[f"{day.month}/1/{day.year}" for day in months], day=months)
    data["after"] = data["treat"] * (months >= "2020-03-01")
    expected = smf.ols("y ~ after + C(place) + C(year)", data).fit().params["after"]
    for term in ("I(date >= '3/1/2020')", "I(day >= '2020-03-01')"):
        fit = fit_model(f"y ~ treat:{term} | place + date", data)
        assert fit.coefficients == pytest.approx([expected])
    [study] = fit_model("y ~ i(date, treat, ref='9/1/2019') | place + date", data).event_studies
    assert list(study.periods) == list(data["date"][1:8])
    with pytest.raises(sel.InputError, match="holds dates"):
        fit_model("day ~ y", data)


def test_poisson_centres_on_the_rows_that_remain(panel):
    data = panel.assign(
        count=panel["count"] * (panel["place"] > 0), y=panel["y"] + 5 * (panel["place"] == 0)
    )
    formula = "count ~ scale(y) + I(center(y)**2) | place"
    whole, cut = (fit_model(formula, rows, model="poisson") for rows in (data, data[8:]))
    np.testing.assert_allclose(whole.coefficients, cut.coefficients)
    whole, cut = (
        sel.scpc(formula, rows, cluster="place", model="poisson", marginal=True)
        for rows in (data, data[8:])
    )
    pd.testing.assert_frame_equal(whole.frame(0.95), cut.frame(0.95))
