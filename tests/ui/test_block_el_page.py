import pytest
from streamlit.testing.v1 import AppTest

import spatialel as sel
from spatialel.core.resources import ROOT
from spatialel.ui.session import Dataset


def open_page(example):
    app = AppTest.from_file(ROOT / "app.py", default_timeout=300)
    app.session_state["dataset"] = Dataset(example, sel.example(example))
    return app.run().switch_page("pages/block_el.py").run()


def choose(app, label, value):
    widgets = [*app.selectbox, *app.text_input, *app.multiselect]
    next(widget for widget in widgets if widget.label == label).set_value(value).run()
    assert not app.exception


def result(app):
    assert not app.error
    return app.session_state["latest results"]["block_el"]


def test_every_estimate_gives_a_result_at_once():
    app = open_page("wheat")
    choose(app, "Calibration", "chi2")
    for estimate in ("mean", "proportion", "variance", "quantile", "correlation", "variogram"):
        choose(app, "Estimate", estimate)
        assert result(app).settings["estimate"] == estimate
    assert "Isotropy, counting in cells" in result(app).tests


def test_tests_constraints_and_errors_keep_the_choices():
    app = open_page("columbus")
    choose(app, "Test a value", "inc = -1")
    choose(app, "Functions of the terms", "inc - hoval")
    assert "block_weight" in result(app).mapped()
    assert "inc - hoval" in result(app).table().index
    choose(app, "Blocks", "Lattice blocks")
    assert "regular lattice" in app.error[0].value
    choose(app, "Blocks", "Binned to a grid")
    assert result(app).tests["Hypothesis"].hypothesis == "inc = -1"


@pytest.mark.parametrize(
    ("options", "titles"),
    [
        ({}, ["Intervals", "Profile curve", "Interval by block size"]),
        (
            {"estimate": "variogram", "model": "gaussian"},
            ["Variogram", "Intervals", "Profile curve", "Joint region", "Interval by block size"],
        ),
    ],
)
def test_charts(options, titles):
    blocks, wheat = sel.LatticeBlocks(3), sel.example("wheat")
    charts = sel.charts(
        sel.block_el("grain ~ 1", wheat, blocks=blocks, calibration="chi2", **options)
    )
    assert list(charts) == titles
    assert all(chart.to_dict()["datasets"] for chart in charts.values())
