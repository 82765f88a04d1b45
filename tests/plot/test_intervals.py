import numpy as np
import pandas as pd
import pytest

import spatialel as sel
from spatialel.io.column_roles import grouping_columns, measurement_columns
from spatialel.plot.charts.exploring import histogram
from spatialel.plot.charts.intervals import interval_chart, interval_lines


def test_panels_show_the_tables_limits_with_slopes_first(columbus):
    result = sel.compare("crime ~ inc", columbus)
    slope, intercept = interval_chart(result, 0.9).vconcat
    assert (slope.title.text, intercept.title.text) == ("inc", "Intercept")
    drawn = slope.layer[0].data
    assert drawn["label"].tolist() == ["Classical", "HC1", "Conley", "SCPC", "Block EL"]
    assert np.allclose(drawn[["start", "end"]], result.table(0.9).loc["inc", ["lower", "upper"]])


def test_an_unbounded_side_ends_in_an_arrow_and_an_undefined_one_is_blank():
    rows = pd.DataFrame({"estimate": 1.0, "lower": [0.5, np.nan], "upper": [np.inf, np.nan]})
    lines, _, arrow, _ = interval_lines(rows.assign(label=["a", "b"], colour="red"), 0, 17).layer
    assert arrow.mark.shape == "triangle-right"
    assert lines.data["interval"].tolist() == ["0.5 to inf", "– to –"]
    assert 1 < lines.data["end"][0] < 2


@pytest.mark.parametrize("values", [[1.5] * 4, [0, 1, 1, 3], ["a", "b", "a", "c"], [1e20] * 4])
def test_a_histogram_counts_every_value(values):
    chart = histogram(pd.DataFrame({"a.b:Q": [*values, None]}), "a.b:Q")
    assert chart.data["rows"].sum() == 4
    assert chart.to_dict()


def test_defaults_pass_over_ids_and_coordinates():
    noise = np.random.default_rng(0).random(50)
    names = ["OBJECTID", "tract_id", "parcelID", "lon", "X", "Shape_Area", "COUNTYFP", "humid"]
    data = pd.DataFrame({"n": range(50), "one": 1, "flag": noise > 0.5, "kind": ["a", "b"] * 25})
    data = data.assign(**dict.fromkeys(names, noise))
    assert measurement_columns(data)[0] == "humid"
    assert grouping_columns(data, 10) == ["kind", "flag"]


def test_defaults_pass_over_a_panels_places_and_periods():
    panel = pd.DataFrame({"county": np.repeat([3, 8, 9, 20], 10), "Year": np.arange(40) % 7})
    panel = panel.assign(gaps=pd.array([None] * 40, "Int64"), jobs=np.arange(40) ** 2)
    assert measurement_columns(panel)[0] == "jobs"
    assert grouping_columns(panel, 50, rows=5) == ["county", "Year"]
    assert grouping_columns(panel, 50, rows=10) == ["county"]


def test_every_part_of_a_comparison_has_a_chart(columbus):
    for part in sel.compare("crime ~ 1", columbus).results.values():
        assert sel.charts(part)["Intervals"].vconcat[0].title.text == "Mean"
