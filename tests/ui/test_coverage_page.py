from streamlit.testing.v1 import AppTest

from spatialel.resources import ROOT


def test_the_page_gives_a_verdict_and_follows_its_widgets():
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300)
    app.switch_page("pages/coverage.py").run()
    assert any("you can trust" in text.value for text in app.markdown)
    app.select_slider(key="coverage replications").set_value(200)
    app.multiselect(key="coverage errors").set_value(["sar"]).run()
    assert not app.exception
    study = app.session_state["latest results"]["coverage"]
    assert (study.settings["errors"], study.settings["replications"]) == (["sar"], 200)
    app.multiselect(key="coverage errors").set_value([]).run()
    assert app.info[0].value == "Choose at least one kind of error."
