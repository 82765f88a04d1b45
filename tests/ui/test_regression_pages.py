import spatialel as sel
from tests.ui.test_app import go, labelled, latest, visit


def test_the_regression_page_reports_the_librarys_interval(columbus):
    app = visit("regress")
    expected = sel.regress("crime ~ inc + hoval", columbus)
    assert latest(app, "regress").table().equals(expected.table())
    assert latest(go(app, "persistence"), "persistence").verdict == expected.persistence.verdict


def test_placebos_start_on_a_button_and_stop_when_the_model_changes():
    app = visit("placebo")
    assert not app.dataframe
    app.multiselect(key="placebo methods").set_value(["hc1"]).run()
    labelled(app.button, "Run the placebos").click().run()
    assert latest(app, "placebo").settings["term"] == "inc"
    labelled(app.selectbox, "Regressor to replace").select("hoval").run()
    assert not app.dataframe
