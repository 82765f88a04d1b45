from streamlit.testing.v1 import AppTest

from spatialel.core.resources import ROOT
from spatialel.plot.methods import spatial_model as figures


def opened():
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300)
    return app.switch_page("pages/spatial_model.py").run()


def test_the_page_follows_the_kind_and_a_click(monkeypatch):
    drawn, draw = [], figures.spread_map

    def spy(result, position, clickable):
        drawn.append((result.settings["kind"], position))
        return draw(result, position, clickable)

    monkeypatch.setattr(figures, "spread_map", spy)
    monkeypatch.setattr("spatialel.ui.display.clicked_row", lambda key: 7)
    app = opened()
    app.radio[0].set_value("durbin").run()
    assert not app.exception and not app.error
    assert drawn == [("lag", 7), ("durbin", 7)]
    assert "W_inc" in app.dataframe[0].value.index


def test_the_export_page_sets_more_formulas_beside_a_result():
    app = opened().switch_page("pages/export.py").run()
    app.text_area[0].set_value("crime ~ open\ncrime ~ plumb").run()
    assert not app.exception and not app.error
    assert {"inc", "open", "plumb", "rho"} <= set(app.multiselect[1].options)
    app.text_area[0].set_value("crime ~ absent").run()
    assert "absent" in app.error[0].value
