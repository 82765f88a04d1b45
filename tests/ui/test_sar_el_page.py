import pytest
from streamlit.testing.v1 import AppTest

import spatialel as sel
from spatialel.core.resources import ROOT
from spatialel.ui.session import Dataset


def opened(name):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300)
    app.session_state["dataset"] = Dataset(name, sel.example(name))
    return app.switch_page("pages/sar_el.py").run()


def latest(app):
    assert not app.exception and not app.error
    return app.session_state["latest results"]["sar_el"]


@pytest.mark.parametrize(
    ("name", "covariates"),
    [("us_income", ("inc1929",)), ("wheat", ("x coordinate", "y coordinate"))],
)
def test_the_page_gives_a_result_at_once(name, covariates):
    assert latest(opened(name)).covariates == covariates


def test_the_page_follows_its_widgets():
    app = opened("columbus")
    token = app.session_state["dataset"].token
    app.number_input(key=f"SAR threshold {token}").set_value(35)
    app.select_slider(key=f"SAR bandwidth {token}").set_value(0.3)
    app.radio(key=f"SAR form {token}").set_value("Both").run()
    assert (latest(app).threshold, latest(app).settings["bandwidth"]) == (35, 0.3)
    assert "rho, normal approximation" in app.dataframe[0].value.index
    app.radio(key=f"SAR form {token}").set_value("Published").run()
    settings = latest(app).settings
    assert (settings["corrected"], settings["smoother"]) == (False, "nadaraya_watson")
    app.checkbox(key=f"SAR coordinates {token}").check().run()
    assert "at most 3 covariates" in app.error[0].value
