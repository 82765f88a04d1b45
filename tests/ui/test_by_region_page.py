import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import spatialel as sel
from spatialel.core.resources import ROOT
from spatialel.core.uploads import Upload
from spatialel.ui.controls.by_region import FILE
from spatialel.ui.session import Dataset
from tests.layouts import points


def opened(data):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300)
    app.session_state["dataset"] = Dataset("data", data)
    app.switch_page("pages/by_region.py").run()
    assert not app.exception and not app.error
    return app


@pytest.mark.parametrize("n", [12, 200])
def test_data_without_regions_open_on_hexagons_or_a_plain_message(n):
    rng = np.random.default_rng(0)
    app = opened(points(rng.uniform(size=(n, 2)), price=rng.normal(size=n), rooms=np.arange(n) % 4))
    found = app.session_state.get("latest results", {})
    assert [result.settings["by"] for result in found.values()] == (["hexagon"] if n > 12 else [])
    assert app.info


def test_regions_come_from_an_upload():
    zones = sel.restrict(sel.example("chetty_zones"), column="state", values=["GA", "TX"])
    app, states = opened(zones), sel.example("us_income")[["abbr", "geometry"]]
    token = app.session_state["dataset"].token
    upload = Upload("states.geojson", states.to_json(to_wgs84=True).encode())
    app.session_state[f"region uploads {token}"] = [upload]
    app.selectbox(key=f"regions {token}").set_value(FILE).run()
    table = app.session_state["latest results"]["by_region"].table()
    assert table.dropna().index.tolist() == ["GA", "TX"]
