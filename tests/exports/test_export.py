import base64
import json
import re
import sys
from html import escape
from xml.etree import ElementTree

import altair as alt
import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
from PIL import Image

import spatialel as sel
from spatialel.exports.chart_images import chart_image
from tests.exports.made_up import AWKWARD, made_up
from tests.exports.test_script import assert_repeats

ANALYSES = {
    "scpc": lambda data: sel.scpc("crime ~ inc + hoval", data, max_corr=0.05),
    "block_el": lambda data: sel.block_el("crime ~ inc", data, blocks=sel.Windows(steps=4)),
    "lattice": lambda _: sel.block_el(
        "grain ~ 1", sel.example("wheat"), blocks=sel.LatticeBlocks(4), calibration="chi2"
    ),
    "compare": lambda data: sel.compare("crime ~ inc", data, seed=3),
    "sar_el": lambda data: sel.sar_el("crime ~ inc", data, weights="rook", bandwidth=0.3),
    "penalized_el": lambda _: sel.penalized_el(
        sel.example("us_income"), periods="inc1929:inc1960", growth=True, relative=True
    ),
    "by_region": lambda data: sel.by_region("crime ~ 1", data, "ew"),
    "coverage": lambda data: sel.coverage("crime ~ inc", data, replications=50),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_every_export_of_every_method(name, columbus, tmp_path):
    result = ANALYSES[name](columbus)
    table = result.table(0.9)

    def saved(suffix):
        return sel.export(result, tmp_path / f"saved{suffix}", 0.9)

    back = pd.read_csv(saved(".csv")).set_index("term")
    floats = table.select_dtypes("float").columns
    np.testing.assert_allclose(back[floats], table[floats], rtol=1e-12)
    assert json.loads(saved(".json").read_bytes()) == result.to_dict(0.9)
    assert saved(".md").read_text("utf-8").count("\n| ") == len(table) + 2
    assert saved(".tex").read_text("utf-8").count("\\\\\n") >= len(table) + 1
    assert ElementTree.parse(saved(".svg")).findall(".//{*}text")
    assert_repeats(result, tmp_path, 0.9)

    page = sel.report(result, tmp_path / "report.html", 0.9).read_text("utf-8")
    for text in [result.summary(0.9), *result.notes_at(0.9), *result.settings, "What to cite"]:
        assert escape(text) in page
    assert page.count("<figure>") == len(sel.charts(result, 0.9))
    assert page.count("<iframe") == (sel.map_result(result) is not None)
    assert re.search(r"<li>For [^<]*\(\d{4}\)", page), "no paper is cited"

    mapped = result.mapped(0.9)
    if mapped is None:
        with pytest.raises(sel.InputError, match="no values on a map"):
            saved(".gpkg")
    else:
        layer = gpd.read_file(saved(".gpkg"))
        floats = mapped.select_dtypes("float").columns
        np.testing.assert_array_equal(layer[floats], mapped[floats])
        np.testing.assert_allclose(layer.bounds, mapped.bounds)
        assert layer.crs == mapped.crs


def test_a_png_is_the_chosen_chart_at_print_resolution(columbus, tmp_path):
    result = sel.scpc("crime ~ inc", columbus)
    title = list(sel.charts(result))[-1]
    image = Image.open(sel.export(result, tmp_path / "chart.PNG", chart=title))
    drawing = ElementTree.parse(sel.export(result, tmp_path / "chart.svg", chart=title))
    assert image.width == pytest.approx(float(drawing.getroot().get("width")) * 300 / 72, abs=1)
    with pytest.raises(sel.InputError, match=title):
        sel.export(result, tmp_path / "chart.png", chart="Another")


def test_a_chart_of_many_rows_is_drawn_whatever_altair_is_set_to():
    chart = alt.Chart(pd.DataFrame({"x": range(6000)})).mark_bar().encode(x="max(x):Q")
    with alt.data_transformers.enable("json"):
        assert b"5999" in chart_image(chart, ".svg")
    assert isinstance(chart.data, pd.DataFrame)


@pytest.mark.parametrize(
    ("label", "drawn"), [("a\x0bb\x00", "a\ufffdb\ufffd"), ("a" + "🌾" * 40, "a" + "🌾" * 40)]
)
def test_labels_that_upset_the_renderer_are_drawn(label, drawn):
    chart = alt.Chart(pd.DataFrame({"y": [label]})).mark_point().encode(y="y:N")
    assert drawn in ElementTree.fromstring(chart_image(chart, ".svg")).itertext()


def test_text_stays_text_in_a_report(columbus, tmp_path):
    names = ["<script>alert(1)</script>", "{{7*7}} & <img src=x>"]
    data = columbus.assign(kind=np.resize(names, 49))
    data.attrs["notes"] = ["Warning: <b>bold</b>"]
    page = sel.report(sel.scpc("crime ~ kind", data), tmp_path / "report.html").read_text("utf-8")
    assert escape(names[1]) in page
    assert '<p class="warning">Warning: &lt;b&gt;bold' in page
    assert not re.search("<script|<b>|<img src=x", page)
    drawing = base64.b64decode(re.search('svg.xml;base64,([^"]*)', page)[1])
    assert names[1] in "".join(ElementTree.fromstring(drawing).itertext())


def test_geopackage_columns_never_clash(columbus, tmp_path):
    names = ["value", "Value", "fid", "geom", "index", *AWKWARD]
    values = {name: np.arange(49) + i / 2 for i, name in enumerate(names)}
    shapes = gpd.GeoDataFrame(values, geometry=columbus.geometry).set_axis(["same"] * 49)
    path = sel.export(made_up(shapes=shapes, notes=["It's a note."]), tmp_path / "map.gpkg")
    layer = gpd.read_file(path)
    assert list(layer)[:6] == ["index_2", "value", "Value_2", "fid_2", "geom_2", "index"]
    np.testing.assert_array_equal(layer.iloc[:, 1:-1], shapes[names])
    assert "It's a note." in pyogrio.read_info(path)["layer_metadata"]["DESCRIPTION"]


def test_a_geopackage_joins_back_to_shuffled_data_with_gaps(columbus, tmp_path):
    data = columbus.sample(frac=1, random_state=0).reset_index(drop=True)
    data.loc[[3, 7], "inc"] = np.nan
    layer = gpd.read_file(sel.export(sel.compare("crime ~ inc", data), tmp_path / "map.gpkg"))
    joined = layer.merge(data[["polyid", "crime"]], on="polyid")
    assert len(joined) == 47
    np.testing.assert_array_equal(joined["outcome"], joined["crime"])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("table.xlsx", "must end in"),
        ("table", "must end in"),
        ("absent/table.csv", "no folder"),
        ("folder.csv", "is a folder"),
        ("x" * 300 + ".csv", "Cannot write"),
        ("a\0.csv", "Cannot write"),
        ("coverage.py", "would hide"),
    ],
)
def test_bad_destinations_are_refused(name, message, tmp_path):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(sel.InputError, match=message):
        sel.export(made_up(), tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == ["folder.csv"]


def test_bad_arguments_are_refused(columbus, tmp_path):
    for call, message in [
        (lambda: sel.export(columbus, tmp_path / "a.csv"), "result of an analysis"),
        (lambda: sel.export(made_up(), None), "path of a file"),
        (lambda: sel.export(made_up(), tmp_path / "a.csv", 95), "level"),
        (lambda: sel.export(made_up(), tmp_path / "a.csv", chart="x"), "chart applies"),
        (lambda: sel.export(made_up(), tmp_path / "a.py"), "whole result"),
        (lambda: sel.report(made_up(), tmp_path / "a.csv"), "'.html'"),
    ]:
        with pytest.raises(sel.InputError, match=message):
            call()


def test_inputs_are_not_overwritten_but_exports_are(columbus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    columbus.set_crs(3857).to_file("towns.gpkg")
    pd.DataFrame({"polyid": columbus["polyid"], "z": columbus["inc"]}).to_csv("z.csv", index=False)
    (tmp_path / "mine.py").write_text("# my own work")
    monkeypatch.setattr(sys, "argv", ["mine.py"])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = sel.scpc("crime ~ z", sel.join(sel.read("towns.gpkg"), "z.csv", on="polyid"))
    for path in before:
        with pytest.raises(sel.InputError, match="is an input"):
            sel.export(result, path)
    with pytest.raises(sel.InputError, match="would be lost"):
        sel.export(sel.scpc("crime ~ 1", gpd.read_file("towns.gpkg")), "towns.gpkg")
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}

    sel.export(result, "values.gpkg")
    sel.export(sel.compare("crime ~ 1", columbus), "values.gpkg")
    assert pyogrio.list_layers("values.gpkg")[:, 0].tolist() == ["compare"]
