import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import spatialel as sel
from spatialel.core.resources import ROOT
from spatialel.ui.navigation import TITLES
from spatialel.ui.running import _mark
from spatialel.ui.session import Dataset
from spatialel.ui.text import plain
from tests.layouts import points


def visit(page, data=None):
    app = AppTest.from_file(ROOT / "app.py", default_timeout=180)
    if data is not None:
        app.session_state["dataset"] = Dataset("mine", data)
    return go(app, page)


def go(app, page):
    app.switch_page(f"pages/{page}.py").run()
    assert not app.exception
    return app


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def latest(app, method):
    return app.session_state["latest results"][method]


def test_the_menu_lists_every_page():
    assert set(TITLES) == {page.stem for page in (ROOT / "pages").glob("*.py")}


def test_the_first_pages_sentence_is_true():
    slope = visit("home").dataframe[0].value.query("term == 'pc_income'").set_index("method")
    assert slope.loc["classical", "lower"] > 0
    assert (slope.loc[["scpc", "block_el", "regress"], "lower"] < 0).all()
    assert abs(slope.loc["regress", "estimate"]) < slope.loc["classical", "estimate"] / 4


def test_choices_and_the_region_last_across_pages(columbus):
    app = visit("explore")
    labelled(app.selectbox, "Keep rows where").select("ew").run()
    labelled(app.multiselect, "is one of").select(1.0).run()
    labelled(app.multiselect, "Regressors").unselect("hoval").run()
    go(app, "compare").number_input(key="level").set_value(97.5).run()
    expected = sel.compare("crime ~ inc", columbus[columbus["ew"] == 1], recommended=True)
    assert np.allclose(app.dataframe[0].value["upper"], expected.table(0.975)["upper"])
    assert plain(expected.advice(0.975)[0]) in app.info[0].value
    first = latest(app, "compare")
    assert latest(go(go(app, "explore"), "compare"), "compare") is first

    labelled(go(app, "explore").button, "Use all rows").click().run()
    assert labelled(app.multiselect, "is one of").value == []
    assert latest(go(app, "compare"), "compare").n == 49


def test_an_uploaded_boundary_restricts_and_a_bad_one_changes_nothing():
    states = sel.example("us_income")
    zones, ohio = sel.example("chetty_zones"), states[states["abbr"] == "OH"]
    app = visit("explore", zones)
    app.file_uploader[0].set_value([("ohio.geojson", ohio.to_json().encode(), "text/plain")]).run()
    inside = app.session_state["rows in region"]
    assert inside.index.equals(zones.index[zones.within(ohio.geometry.item())])
    app.file_uploader[0].set_value([("a.csv", b"lon,lat\n1,2\n3,4\n", "text/csv")]).run()
    assert "no area" in app.error[0].value
    assert app.session_state["rows in region"] is inside


def test_the_region_controls_never_show_a_choice_that_was_replaced():
    states = sel.example("us_income")
    app = visit("explore", sel.example("chetty_zones"))
    labelled(app.multiselect, "is one of").select("TX").run()
    ohio = states[states["abbr"] == "OH"].to_json().encode()
    app.file_uploader[0].set_value([("ohio.geojson", ohio, "text/plain")]).run()
    assert labelled(app.multiselect, "is one of").value == []
    labelled(app.multiselect, "is one of").select("OK").run()
    assert not app.file_uploader[0].value
    assert set(app.session_state["rows in region"]["state"]) == {"OK"}


def test_a_bad_formula_is_a_message_and_is_kept():
    app = visit("compare")
    labelled(app.text_input, "Or type a formula").input("crime ~ incom").run()
    assert plain("Did you mean 'inc'?") in app.error[0].value
    assert not app.exception
    assert labelled(go(app, "explore").text_input, "Or type a formula").value == "crime ~ incom"


def test_an_unexpected_failure_is_a_message_with_the_details_folded(monkeypatch):
    app = visit("explore")
    monkeypatch.setattr("spatialel.methods.compare.api.fit_model", lambda *_, **__: 1 / 0)
    app.switch_page("pages/compare.py").run()
    assert "choices are kept" in app.error[0].value
    assert len(app.expander[-1].exception) == len(app.exception) == 1


def test_intervals_by_region_give_a_result_at_once(columbus):
    table = visit("by_region").dataframe[0].value
    assert table.equals(sel.by_region("crime ~ 1", columbus, "cp").table())


def test_a_column_of_names_is_not_offered_as_regions():
    app = visit("by_region", sel.example("us_income"))
    assert "state" not in labelled(app.selectbox, "Regions").options and not app.error


def test_a_typed_formula_by_region_greys_the_outcome():
    app = visit("by_region")
    app.text_input[0].input("hoval ~ inc").run()
    assert labelled(app.selectbox, "Outcome").disabled


@pytest.mark.parametrize("columns", [{}, {"name": list("abcdefghijkl")}, {"v": [1.0] * 12}])
def test_data_with_nothing_to_analyse_get_a_message(columns):
    app = visit("home", points(np.random.default_rng(0).random((12, 2)), **columns))
    for page in ("explore", "compare", "by_region"):
        assert go(app, page).info or app.error


def test_calls_are_told_apart_by_content_or_identity(columbus):
    long = np.zeros(5000)
    assert _mark([long, sel.Windows()]) == _mark([long.copy(), sel.Windows()])
    changed = long.copy()
    changed[2500] = 1
    for first, second in [(long, changed), (1, True), (columbus, columbus.copy())]:
        assert _mark(first) != _mark(second)
