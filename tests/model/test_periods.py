"""Periods in the calendar's order, and one period of a panel in each analysis of a map."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import spatialel as sel
from spatialel.model.fit import fit_model
from spatialel.model.panel import panel_of
from tests.methods.test_conley import conley
from tests.panels import areas_by_year, panel


def codes_of(result):
    return [note.code for note in result.note_records()]


@pytest.mark.parametrize(
    "labels",
    [
        ["2019-Dec", "2020-Jan", "2020-Feb", "2020-Apr"],
        ["January", "February", "March", "April"],
        ["Q4 2019", "Q1 2020", "Q2 2020", "Q1 2021"],
        ["2020m9", "2020m10", "2020m11", "2021m1"],
        ["Q1", "Q2", "Q3", "Q4"],
        ["2016/17", "2017/18", "2018/19", "2019/20"],
    ],
)
def test_periods_written_as_text_give_the_lags_of_numbered_ones(labels):
    numbered = panel(periods=4).sample(frac=1, random_state=0)
    worded = numbered.assign(year=np.array(labels)[numbered["year"]])
    assert list(panel_of(worded).labels) == labels
    found, expected = (conley(fit_model("y ~ x", d), 5, lags=1) for d in (worded, numbered))
    np.testing.assert_allclose(found.std_errors, expected.std_errors)


def test_words_of_one_length_are_not_taken_to_be_in_order():
    data = panel(periods=2)
    seasons = data.assign(year=np.array(["2020 spring", "2020 autumn"])[data["year"]])
    assert not panel_of(seasons).ordered
    with pytest.raises(sel.InputError, match="order of the periods"):
        sel.map_values(seasons, "y", period="change")


@pytest.mark.parametrize(
    ("part", "values", "last"),
    [("quarter", [1, 2, 3, 4], "2022 Q4"), ("month", ["Jan", "Feb", "Mar", "Apr"], "2022 Apr")],
)
def test_a_year_and_a_part_of_it_are_one_period(part, values, last):
    data = panel(periods=12).sample(frac=1, random_state=0)
    step = data["year"].to_numpy()
    data = data.assign(year=2020 + step // 4, **{part: np.array(values)[step % 4]})
    found = fit_model("y ~ x", data).sample.panel
    assert found.balanced and found.columns == ("year", part) and found.label(11) == last
    assert np.array_equal(found.periods, step)
    assert panel_of(data, "year").labels.tolist() == [2020, 2021, 2022]


def test_areas_that_a_join_left_without_a_year_do_not_hide_the_panel():
    data = areas_by_year()
    areas = data.drop_duplicates("name")[["name", "geometry"]]
    table = pd.DataFrame(data[data["name"] != "Area 3"].drop(columns="geometry"))
    joined = areas.merge(table, how="left")
    assert panel_of(joined).place_count == 48 and panel_of(joined).balanced
    result = sel.local_moran("z", joined, permutations=99)
    assert result.n == 48 and "Dropped 1 row with no location or period." in result.notes


def one_row_each(data, period, values):
    """By pandas: the shapes in the order of their latest rows, with `v`."""
    wide = data.assign(v=values).pivot(index="name", columns="year", values="v")
    value = wide.mean(axis=1) if period == "mean" else wide[2013] - wide[2010]
    latest = data[data["year"] == data.groupby("name")["year"].transform("max")]
    return latest.assign(v=latest["name"].map(value))[["v", "geometry"]].dropna()


@pytest.mark.parametrize("analyse", [sel.local_moran, sel.hot_spots])
@pytest.mark.parametrize("period", [None, 2011, "2011", "mean", "change"])
def test_a_panel_is_analysed_as_the_cross_section_that_is_named(analyse, period):
    data = areas_by_year(gaps=9)
    result = analyse("exp(z)", data, period=period)
    if period in ("mean", "change"):
        expected = analyse("v", one_row_each(data, period, np.exp(data["z"])))
        caption = {"mean": "mean over 2010 to 2013", "change": "change from 2010 to 2013"}[period]
    else:
        expected = analyse("exp(z)", data[data["year"] == int(period or 2013)])
        caption = f"year {period or 2013}"
    pd.testing.assert_frame_equal(result.mapped(), expected.mapped(), rtol=1e-5)
    assert f"exp(z) ({caption})" in result.summary() and caption in result.heading()
    assert "one_period" in codes_of(result)
    assert ("mean_of_fewer_periods" in codes_of(result)) == (period == "mean")
    if period == "change":
        assert f"Dropped {49 - result.n} places with no value at one end" in " ".join(result.notes)


def test_a_panel_with_no_pattern_has_no_clusters_and_unnamed_periods_are_warned_of():
    data = areas_by_year(years=8)
    assert set(sel.local_moran("z", data).clusters()) == {"not significant"}
    coded = data.assign(visit=data["year"] - 2010).drop(columns="year")
    assert "repeated_places" in codes_of(sel.local_moran("z", coded, permutations=99))
    assert sel.local_moran("z", coded, time="visit").caption == "visit 7"


def test_the_last_period_is_the_last_with_values_and_a_wrong_one_is_refused(columbus):
    data = areas_by_year()
    early = data.assign(z=data["z"].where(data["year"] < 2013))
    assert sel.local_moran("z", early).settings["period"] == "2012"
    with pytest.raises(sel.InputError, match=r"year 2013 alone: Too few rows"):
        sel.local_moran("z", early, period=2013)
    with pytest.raises(sel.InputError, match=r"no period 1999 of year.*'2010', '2011'"):
        sel.hot_spots("z", data, period=1999)
    with pytest.raises(sel.InputError, match="have no periods"):
        sel.hot_spots("crime", columbus, period=2010)


def test_spillovers_are_fitted_to_one_period_and_state_no_finding_for_many():
    data = areas_by_year(gaps=5)
    result = sel.spatial_model("z ~ x", data, weights="w", period=2011)
    expected = sel.spatial_model("z ~ x", data[data["year"] == 2011], weights="w")
    assert result.frame(0.95).equals(expected.frame(0.95)) and "year 2011" in result.summary()
    assert "say nothing of spillovers" in sel.spatial_model("z ~ x", data).summary()
    with pytest.raises(sel.InputError, match="one period, not to the mean"):
        sel.spatial_model("z ~ x", data, period="mean")


def test_rows_are_clustered_by_place_with_no_column_that_names_it():
    data = areas_by_year(gaps=5)
    unnamed = sel.scpc("z ~ x", data.drop(columns="name"), weights="w", cluster="place")
    named = sel.scpc("z ~ x", data, weights="w", cluster="name")
    pd.testing.assert_frame_equal(unnamed.frame(0.95), named.frame(0.95))
    assert "place" not in unnamed.call.data
    with pytest.raises(TypeError, match=r"scpc\(\) got an unexpected"):
        sel.scpc("z ~ x", data, clusters="place")


def test_block_el_says_when_a_panel_is_not_clustered():
    data = areas_by_year(gaps=5)
    notes = sel.block_el("z ~ x", data, calibration="chi2").note_records()
    [note] = [note for note in notes if note.code == "panel_not_clustered"]
    assert note.remedy.arguments == {"cluster": "name"}
    clustered = sel.block_el("z ~ x", data, calibration="chi2", cluster="name")
    assert "panel_not_clustered" not in codes_of(clustered)


def test_a_geopackage_names_each_rows_place_and_period(tmp_path):
    data = areas_by_year()
    layer = gpd.read_file(sel.export(sel.scpc("y ~ x", data), tmp_path / "r.gpkg"))
    assert layer[["name", "year"]].to_numpy().tolist() == data[["name", "year"]].to_numpy().tolist()


def test_the_command_takes_a_period(run_command, tmp_path):
    areas_by_year().to_parquet(file := tmp_path / "panel.parquet")
    ran = run_command("local-moran", file, "--column", "z", "--period", "2011", "--json")
    assert json.loads(ran.out)["settings"]["period"] == "2011"
    figure = tmp_path / "map.svg"
    run_command("scpc", file, "--formula", "y ~ x", "--map", figure, "--map-period", "mean")
    assert "mean over 2010 to 2013" in figure.read_text()
