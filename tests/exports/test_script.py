import io
import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings, strategies as st

import spatialel as sel
from spatialel.core.resources import DATA
from spatialel.exports.python_source import Writer
from spatialel.io.reading import read_table
from spatialel.space.neighbors.network import Neighbors
from tests.exports.made_up import AWKWARD


def assert_repeats(result, folder, level=0.95):
    """Export the script, run it, and compare every number. Returns its text."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*incomplete")
        script = sel.export(result, folder / "again.py", level)
    found = runpy.run_path(str(script))["table"]
    pd.testing.assert_frame_equal(found, result.table(level), rtol=1e-9)
    return script.read_text("utf-8")


def evaluated(value):
    writer, names = Writer(), {}
    code = writer.value(value)
    exec("\n".join([*writer.imports, f"value = {code}"]), names)
    return names["value"]


def test_a_fresh_python_gets_the_same_numbers_from_files(columbus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    centres = columbus.centroid
    points = pd.DataFrame({"id": columbus["polyid"], "east": centres.x, "north": centres.y})
    points.assign(crime=columbus["crime"]).to_csv("o'neil's towns.csv", index=False)
    incomes = pd.DataFrame({"code": columbus["polyid"], "net income": columbus["inc"]})
    incomes[::-1].to_csv("incomes.csv", index=False)
    data = sel.read("o'neil's towns.csv", x="east", y="north")
    data = sel.join(data, "incomes.csv", on="id", table_on="code")
    data = sel.restrict(data, shapely.Point(8.7, 12.4).buffer(2))
    result = sel.scpc("crime ~ `net income`", data, max_corr=0.05, conditional=False)
    assert 20 < result.n < 49

    sel.export(result, "again.py", 0.9)
    run = subprocess.run(
        [sys.executable, "-X", "utf8", "again.py"], capture_output=True, encoding="utf-8"
    )
    assert (run.returncode, run.stdout) == (0, result.to_text(0.9) + "\n"), run.stderr

    incomes.assign(**{"net income": columbus["hoval"]}).to_csv("incomes.csv", index=False)
    with pytest.raises(SystemExit, match="Not the exported numbers"):
        runpy.run_path("again.py")


def test_awkward_text_stays_inside_its_quotes(columbus, tmp_path):
    columbus.assign(kind=np.resize(AWKWARD, 49)).set_crs(3857).to_file(tmp_path / "towns.gpkg")
    data = sel.read(tmp_path / "towns.gpkg")
    data = sel.restrict(data, column="kind", values=list(data["kind"].unique()[1:]))
    assert_repeats(sel.scpc("crime ~ inc", data), tmp_path)


@pytest.mark.parametrize(
    "weights",
    [
        lambda data: Neighbors("knn", k=4),
        lambda data: DATA / "columbus_queen.gal",
        lambda data: sel.neighbors(data, "distance"),
        lambda data: sel.neighbors(data, "rook").to_W(),
    ],
)
def test_neighbors_are_written_out(weights, columbus, tmp_path):
    result = sel.sar_el(
        "crime ~ inc", columbus, weights=weights(columbus), bandwidth=0.3, corrected=False
    )
    assert_repeats(result, tmp_path)


@pytest.mark.parametrize(
    ("edit", "line"),
    [
        (lambda data: data[data["pctbach"] < 30], "data.drop(index="),
        (lambda data: data.sample(60, random_state=0), "data.loc["),
        (lambda data: data[["pctbach", "geometry"]], 'data[["pctbach", "geometry"]]'),
        (lambda data: data.to_crs(4326), 'data.to_crs("EPSG:4326")'),
        (lambda data: data.set_index(["fips", "pctpov"]), "sel.example"),
        (lambda data: data.assign(unused=1), "sel.example"),
    ],
)
def test_simple_edits_after_reading_are_repeated(edit, line, tmp_path):
    assert line in assert_repeats(sel.scpc("pctbach ~ 1", edit(sel.example("georgia"))), tmp_path)


@pytest.mark.parametrize(
    ("edit", "gap"),
    [
        (lambda data: data.assign(inc=data["inc"] * 2), "changed 'inc'"),
        (lambda data: data.set_geometry(data.scale(1, 3, origin=(0, 0))), "changed 'geometry'"),
        (lambda data: pd.concat([data, data.tail(1).set_axis([99])]), "changed 'the rows'"),
        (lambda data: gpd.GeoDataFrame(data.to_dict("list")), "spatialel did not read"),
    ],
)
def test_what_cannot_be_written_out_is_said_and_stops_the_script(edit, gap, columbus, tmp_path):
    with pytest.warns(UserWarning, match=gap):
        script = sel.export(sel.scpc("crime ~ inc", edit(columbus)), tmp_path / "again.py")
    assert "# TO DO: " in script.read_text("utf-8")
    with pytest.raises(SystemExit, match="Fill in each gap"):
        runpy.run_path(str(script))


def test_a_function_of_the_users_is_a_gap(columbus, tmp_path):
    result = sel.block_el("crime ~ inc", columbus, derived=lambda theta: theta[0] + theta[1])
    with pytest.warns(UserWarning, match="Give derived: the analysis used a function"):
        text = sel.export(result, tmp_path / "again.py").read_text("utf-8")
    assert "derived = ...\n" in text


def test_tables_with_no_coordinates_are_read_as_such(columbus, tmp_path):
    columbus[["polyid", "inc"]].rename(columns={"inc": "z"}).to_csv(tmp_path / "z.csv", index=False)
    table = read_table(tmp_path / "z.csv")
    assert_repeats(sel.penalized_el(table, mean=[25, 14]), tmp_path)
    assert_repeats(sel.scpc("crime ~ z", sel.join(columbus, table, "polyid")), tmp_path)


def test_a_recorded_step_cannot_name_other_code(columbus, tmp_path):
    columbus.attrs["source"]["steps"] = [{"function": "getenv", "arguments": {}}]
    with pytest.warns(UserWarning, match="outside spatialel"):
        script = sel.export(sel.scpc("crime ~ 1", columbus), tmp_path / "again.py")
    assert "getenv" not in script.read_text("utf-8")


plain = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()


@settings(max_examples=40)
@given(st.recursive(plain, lambda x: st.lists(x) | st.tuples(x) | st.dictionaries(st.text(), x)))
def test_plain_values_read_back_equal(value):
    assert evaluated(value) == value


def test_objects_read_back_equal():
    assert evaluated(sel.Windows(steps=4)) == sel.Windows(steps=4)
    assert evaluated(Path("a") / "b") == str(Path("a") / "b")
    assert evaluated(np.median) is np.median
    np.testing.assert_array_equal(evaluated(np.eye(20) / 3), np.eye(20) / 3)


def test_a_script_prints_where_standard_output_is_cp1252(columbus, tmp_path, monkeypatch):
    result = sel.sar_el("crime ~ inc", columbus, bandwidth=0.3, corrected=False)
    script = sel.export(result, tmp_path / "again.py")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\n"))
    runpy.run_path(str(script))
    sys.stdout.seek(0)
    printed = sys.stdout.read()
    assert result.heading() in printed and r"\u03c1" in printed


def test_a_spillover_model_is_repeated(columbus, tmp_path):
    result = sel.spatial_model("crime ~ inc", columbus, neighbors="rook", weights="hoval")
    assert_repeats(result, tmp_path)


@pytest.fixture
def files(columbus, tmp_path, monkeypatch):
    """Towns with a key in two columns, as a table and as shapes, and two years of their incomes."""
    monkeypatch.chdir(tmp_path)
    centres, keys = columbus.centroid, {"state": np.arange(49) // 7, "town": np.arange(49) % 7}
    towns = pd.DataFrame({**keys, "lon": centres.x, "lat": centres.y, "crime": columbus["crime"]})
    gpd.GeoDataFrame(towns, geometry=centres, crs=4326).to_file("towns.gpkg")
    towns.assign(lon=towns["lon"].mask(towns.index == 4)).to_csv("towns.csv", index=False)
    incomes = pd.DataFrame({**keys, "year": 2000, "inc": columbus["inc"]})
    incomes[::-1].to_csv("incomes.csv", index=False)
    later = incomes.assign(year=2010, inc=columbus["hoval"])
    pd.concat([incomes, later]).to_csv("years.csv", index=False)


KEY = ["state", "town"]


@pytest.mark.parametrize(
    "load",
    [
        lambda: sel.join(sel.read("towns.gpkg"), "incomes.csv", KEY, KEY),
        lambda: sel.join(sel.read("towns.gpkg"), sel.read_table("incomes.csv"), tuple(KEY)),
        lambda: sel.join(sel.read("towns.gpkg"), "years.csv", KEY).query("year == 2010"),
        lambda: sel.read_table("towns.csv"),
        lambda: sel.read_table("towns.csv").query("state > 0"),
        lambda: sel.join(sel.read_table("towns.csv"), "incomes.csv", KEY),
        lambda: sel.read("towns.csv", x="lon", y="lat").drop(columns="geometry"),
        lambda: sel.read("towns.gpkg").drop(columns="geometry"),
    ],
)
def test_compound_keys_and_plain_frames_are_repeated(load, files, tmp_path):
    data = load()
    assert_repeats(sel.scpc("crime ~ inc" if "inc" in data else "crime ~ 1", data), tmp_path)


def test_an_edit_to_a_column_that_the_formula_respells_is_noticed(tmp_path):
    data = sel.example("columbus")
    data["inc"] = data["inc"] * 2
    with pytest.warns(UserWarning, match="incomplete.*inc|inc.*incomplete"):
        sel.export(sel.scpc("crime ~ INC", data), tmp_path / "again.py")
