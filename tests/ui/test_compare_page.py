import pytest
from streamlit.testing.v1 import AppTest

import spatialel as sel
from spatialel.core.resources import ROOT
from spatialel.methods.compare.terms import term_choices


def control(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def test_the_page_recommends_regress_and_passes_on_weights_and_terms(columbus):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300).run()
    app.switch_page("pages/compare.py").run()
    control(app.selectbox, "Regression weights").set_value("hoval")
    control(app.multiselect, "Terms of interest").set_value(["inc"]).run()
    assert not app.exception and not app.error
    table = app.session_state["latest results"]["compare"].frame(0.95)
    expected = sel.regress("crime ~ inc + hoval", columbus, weights="hoval").frame(0.95)
    assert set(table.index) == {"inc"}
    assert table.set_index("method").loc["regress", "upper"] == pytest.approx(
        expected.loc["inc", "upper"]
    )


def test_many_dummies_start_as_controls_unless_they_are_an_event_study():
    panel = sel.example("castle").assign(treated=lambda data: data["cohort"] > 0)
    terms, usual = term_choices("homicide ~ law + C(state)", panel)
    assert (len(terms), usual) == (49, ["law"])
    terms, usual = term_choices("homicide ~ i(year, treated, ref=2005) | state + year", panel)
    assert len(usual) == len(terms) == 10
