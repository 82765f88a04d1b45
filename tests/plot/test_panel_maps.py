"""No row is painted over another."""

import numpy as np
import pandas as pd
import pytest
import shapely

import spatialel as sel
from spatialel.plot.maps.drawing import draw_map
from spatialel.plot.maps.layers import Categories, Values
from tests.layouts import points
from tests.panels import areas_by_year
from tests.plot.test_maps import payload


def shown(leaflet, layer=0):
    """A layer's value for each tooltip."""
    drawn = payload(leaflet)
    return pd.Series(drawn["layers"][layer]["values"], drawn["labels"]).sort_index()


@pytest.mark.parametrize(
    ("period", "caption", "by_pandas"),
    [
        (None, "year 2013", lambda wide: wide[2013]),
        (2011, "year 2011", lambda wide: wide[2011]),
        ("mean", "mean over 2010 to 2013", lambda wide: wide.mean(axis=1)),
        ("change", "change from 2010 to 2013", lambda wide: wide[2013] - wide[2010]),
    ],
)
def test_a_shuffled_panel_with_gaps_is_drawn_once_for_each_place(
    period, caption, by_pandas, tmp_path
):
    data = areas_by_year(gaps=12)
    leaflet = sel.map_values(data, "z", period=period)
    expected = by_pandas(data.pivot(index="name", columns="year", values="z"))
    expected = expected.rename(lambda name: f"{name}, {caption}").sort_index()
    assert shown(leaflet).index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(shown(leaflet), expected)
    assert leaflet.layer_names == ["z"]
    assert caption in sel.export_map(leaflet, tmp_path / "map.svg").read_text()


@pytest.mark.parametrize(
    "analyse",
    [
        lambda data: sel.scpc("z ~ x", data, cluster="name", weights="w"),
        lambda data: sel.regress("z ~ x | year", data),
        lambda data: sel.compare("z ~ x", data, time="year"),
        lambda data: sel.block_el("z ~ x", data, cluster="name", calibration="chi2"),
        lambda data: sel.diagnose("z ~ x", data),
        lambda data: sel.persistence("z ~ x", data),
    ],
)
def test_every_results_map_names_its_period(analyse, tmp_path):
    result = analyse(areas_by_year(gaps=5))
    assert payload(sel.map_result(result))["layers"][0]["caption"] == "year 2013"
    drawn = payload(sel.map_result(result, period=2011))
    assert sorted(drawn["labels"]) == sorted(f"Area {k}, year 2011" for k in range(49))
    figure = sel.export_map(result, tmp_path / "map.svg", period="change")
    assert "change from 2010 to 2013" in figure.read_text()


def test_a_result_for_one_period_is_not_drawn_for_another():
    result = sel.local_moran("z", areas_by_year(), period=2011, permutations=99)
    assert payload(sel.map_result(result))["labels"][0].endswith(", year 2011")
    with pytest.raises(sel.InputError, match="give period to local_moran"):
        sel.map_result(result, period=2012)


def test_labels_have_a_commonest_value_and_a_change():
    data = areas_by_year(years=3)
    data["kind"] = np.where((data["name"] == "Area 0") & (data["year"] > 2010), "new", "old")
    for period, first, rest in [("mean", "new", "old"), ("change", "changed", "the same")]:
        leaflet = sel.map_values(data, "kind", period=period)
        texts = np.array(payload(leaflet)["layers"][0]["texts"])[shown(leaflet).astype(int)]
        assert texts.tolist() == [first] + [rest] * 48


def test_flats_in_one_building_are_drawn_as_their_mean_and_count():
    flats = points([(0, 0), (5, 1), (0, 0), (2, 7), (0, 0)], price=[1, 10, 2, 20, 9])
    layers = [Values("price", flats["price"]), Categories("floor", [3, 1, 1, 1, 3])]
    drawn = payload(draw_map(flats, layers, clickable=True))
    price, floor, count = drawn["layers"]
    assert price["values"].tolist() == [4, 10, 20] and "mean" in price["caption"]
    assert floor["texts"][int(floor["values"][0])] == "3"
    assert count["values"].tolist() == [3, 1, 1] and drawn["labels"][0] == "row 0 and 2 more here"
    assert drawn["rows"].tolist() == [0, 1, 3]


def test_shapes_that_only_share_a_centre_stay_apart(columbus):
    core = shapely.box(-1, -1, 1, 1)
    nested = columbus[:2].set_geometry([shapely.box(-2, -2, 2, 2) - core, core])
    assert payload(sel.map_values(nested, "crime"))["count"] == 2
