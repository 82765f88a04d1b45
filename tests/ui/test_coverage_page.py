from streamlit.testing.v1 import AppTest

import spatialel as sel
from spatialel.core.resources import ROOT
from tests.ui.test_app import go, labelled, latest, visit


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


def test_the_study_uses_the_clusters_and_its_wide_table_is_not_squeezed():
    app = visit("compare", sel.example("chetty_zones"))
    labelled(app.text_input, "Or type a formula").input("am ~ 1")
    labelled(app.selectbox, "Cluster by").select("state").run()
    assert latest(go(app, "coverage"), "coverage").settings["cluster"] == "state"
    assert app.dataframe and not any(column.dataframe for column in app.columns)
