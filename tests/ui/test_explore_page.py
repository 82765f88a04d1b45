import numpy as np
import pandas as pd

import spatialel as sel
from spatialel.exports.script import write_script
from spatialel.plot.charts.exploring import box_condition, summary_table
from tests.panels import panel
from tests.ui.visiting import control, enter, go, latest, press, said, tables, upload, visit, work


def add_column(app, name, expression):
    control(app, "Name").set_value(name)
    control(app, "Is").set_value(expression)
    return press(app, "Add the column")


def add_filter(app, condition):
    control(app, "Keep the rows where").set_value(condition)
    return press(app, "Add the filter")


def test_the_column_mapped_is_tested_and_scripts_repeat_every_edit(columbus, tmp_path, monkeypatch):
    app = add_filter(add_column(visit("explore"), "ratio", "log(hoval / inc)"), "discbd < 4")
    enter(enter(app, "Choose places by", "ew"), "Being one of", [1.0])
    rows = columbus.query("discbd < 4 and ew == 1")
    expected = sel.diagnose("ratio ~ 1", rows.assign(ratio=np.log(rows["hoval"] / rows["inc"])))
    assert control(app, "Column to map").value == "ratio"
    assert expected.summary() in said(app.markdown)
    assert f"{len(rows)} of 49 rows (sampling region, 1 filter)" in said(app.caption)

    monkeypatch.chdir(tmp_path)
    for script in (write_script(latest(app, "diagnose"), 0.95).text, app.code[0].value):
        exec(script, names := {})
        assert names["data"]["ratio"].equals(work(app).sample["ratio"])
    assert {file.name for file in tmp_path.iterdir()} == {"map.html", "scatter.svg"}

    assert latest(go(app, "persistence"), "persistence").n == len(rows)
    press(go(app, "explore"), "Use the whole map")
    assert control(app, "Being one of").value == []
    assert len(work(app).sample) == (columbus["discbd"] < 4).sum()


def test_a_bad_edit_changes_nothing_and_a_column_in_use_stays():
    app = add_column(visit("explore"), "ratio", "hoval / incom")
    assert "Did you mean 'inc'?" in said(app.error) and control(app, "Is").value == "hoval / incom"
    assert "No row meets" in said(add_filter(app, "inc < 0").error)
    assert work(app).sample is work(app).loaded
    work(add_column(app, "ratio", "hoval / inc")).choices["weights"] = "ratio"
    assert "The model uses 'ratio'" in said(press(app, "Remove").error)
    work(app).choices["weights"] = None
    assert "ratio" not in work(press(app, "Remove")).data


def test_the_models_residuals_can_be_mapped_and_tested(columbus):
    app = enter(visit("explore"), "Column to map", "What the model leaves")
    assert sel.diagnose("crime ~ inc + hoval", columbus).summary() in said(app.markdown)
    spread = sel.scpc("crime ~ inc + hoval", columbus).mapped()["residual"].std()
    assert tables(app)[0]["Std. dev."].tolist() == [f"{spread:.4g}"]


def test_an_uploaded_boundary_replaces_the_region_and_a_bad_one_changes_nothing():
    states, zones = sel.example("us_income"), sel.example("chetty_zones")
    ohio = states[states["abbr"] == "OH"]
    app = enter(visit("explore", zones), "Being one of", ["TX"])
    inside = work(upload(app, "Or upload", ("ohio.geojson", ohio.to_json().encode()))).sample
    assert inside.index.equals(zones.index[zones.within(ohio.geometry.item())])
    assert control(app, "Being one of").value == []
    assert "no area" in said(upload(app, "Or upload", ("a.csv", b"lon,lat\n1,2\n3,4\n")).error)
    assert work(app).sample is inside


def test_a_box_on_the_scatter_plot_is_a_filter():
    data = pd.DataFrame({"a b": [1.0, 2, 3, 4], "y": [1e-7, 2e-7, 3e-7, 4e-7]})
    condition = box_condition({"x": [3.5, 1.5], "y": [0.5e-7, 2.5e-7]}, "a b", "y")
    assert list(sel.keep_rows(data, condition).index) == [1]
    assert list(sel.keep_rows(data, f"!({condition})").index) == [0, 2, 3]


def test_summary_statistics_leave_out_gaps_and_text():
    table = summary_table(pd.DataFrame({"v": [1, 3, np.nan, np.inf], "name": list("abcd")}))
    assert table.index.tolist() == ["v"]
    assert table.loc["v", ["Rows", "Missing", "Mean", "Greatest"]].tolist() == [2, 2, 2, 3]


def test_one_period_is_mapped_at_a_time():
    app = visit("explore", panel(20, 3)[["y", "year", "geometry"]])
    assert control(app, "Period to map").options[:3] == ["Year 2", "Year 1", "Year 0"]
    assert list(latest(app, "diagnose").by_period) == ["0", "1", "2"]
