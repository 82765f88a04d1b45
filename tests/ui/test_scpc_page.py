from streamlit.testing.v1 import AppTest

import spatialel as sel
from spatialel.core.resources import ROOT
from spatialel.ui.session import Dataset
from tests.panels import panel


def test_the_controls_reach_the_analysis_and_survive_an_error():
    data = panel(40, 2)
    app = AppTest.from_file(ROOT / "app.py", default_timeout=180)
    app.session_state["dataset"] = Dataset("panel", data)
    app.switch_page("pages/scpc.py").run()

    def control(kind, label):
        return next(widget for widget in getattr(app, kind) if widget.label.startswith(label))

    control("text_input", "Or type").set_value("y ~ x | year")
    control("selectbox", "Cluster").set_value("place")
    control("selectbox", "Regression weights").set_value("w")
    control("checkbox", "Strict").check()
    control("toggle", "Robustness").set_value(True).run()
    expected = sel.scpc("y ~ x | year", data, cluster="place", weights="w", strict=True)
    assert app.session_state["latest results"]["scpc"].table().equals(expected.table())
    assert app.info[0].value.startswith("Certificate")

    control("radio", "Model").set_value("logit").run()
    assert "logit model takes neither" in app.error[0].value
    control("text_input", "Or type").set_value("high ~ x").run()
    assert not app.exception
    settings = app.session_state["latest results"]["scpc"].settings
    assert (settings["model"], settings["cluster"]) == ("logit", "place")


def test_counts_transforms_and_sets_can_be_chosen():
    data = panel(40, 2)
    app = AppTest.from_file(ROOT / "app.py", default_timeout=180)
    app.session_state["dataset"] = Dataset("panel", data)
    app.switch_page("pages/scpc.py").run()

    def control(kind, label):
        return next(widget for widget in getattr(app, kind) if widget.label.startswith(label))

    def agrees(formula, **options):
        shown = app.session_state["latest results"]["scpc"].frame(0.95)
        return shown.equals(sel.scpc(formula, data, time="year", **options).frame(0.95))

    control("toggle", "Chart the intervals").set_value(False)
    control("selectbox", "Period").set_value("year")
    control("selectbox", "Difference").set_value("isotropic")
    control("text_input", "Or type").set_value("y ~ x | p ~ z").run()
    control("number_input", "Radius").set_value(8.0)
    control("checkbox", "Anderson").check().run()
    assert agrees("y ~ x | p ~ z", transform="isotropic", radius=8.0, anderson_rubin=True)

    control("radio", "Model").set_value("poisson")
    control("text_input", "Or type").set_value("count ~ x + exposure(w) | year").run()
    control("checkbox", "Strict").check()
    control("checkbox", "Average marginal").check().run()
    assert agrees("count ~ x + exposure(w) | year", model="poisson", strict=True, marginal=True)
