import pytest
from streamlit.testing.v1 import AppTest

import spatialel as sel
from spatialel.core.resources import ROOT
from spatialel.ui.session import Dataset


def opened(page, data):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300)
    app.session_state["dataset"] = Dataset("mine", data)
    return app.switch_page(f"pages/{page}.py").run()


def latest(app, method):
    assert not app.exception and not app.error
    return app.session_state["latest results"][method]


def test_hot_spots_follow_the_slider_and_open_on_a_log_scale_if_skewed():
    houses = sel.example("lucas_houses")[::200]
    app = opened("hot_spots", houses.assign(price=houses["price"] ** 2))
    result = latest(app, "hot_spots")
    assert result.settings["log"]
    assert result.threshold == pytest.approx((houses["price"] ** 2).median(), rel=1e-3)
    app.select_slider[0].set_value(float(f"{(houses['price'] ** 2).quantile(0.8):.4g}"))
    app.toggle[0].set_value(False).run()
    moved = latest(app, "hot_spots")
    assert moved.threshold > result.threshold and not moved.settings["log"]


def test_values_below_zero_get_no_log_scale(columbus):
    app = opened("hot_spots", columbus.assign(crime=columbus["crime"] - 30))
    assert app.toggle[0].disabled and not latest(app, "hot_spots").settings["log"]


def test_local_clusters_follow_the_statistic(columbus):
    app = opened("local_moran", columbus)
    assert "high-high" in latest(app, "local_moran").frame(0.95).index
    app.selectbox(key="local statistic").set_value("getis_ord").run()
    assert "high" in latest(app, "local_moran").frame(0.95).index
