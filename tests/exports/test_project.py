import io
import json
import zipfile
from html import escape

import numpy as np
import pandas as pd
import pytest
import shapely

import spatialel as sel
from spatialel.core.resources import DATA
from spatialel.core.uploads import Upload
from spatialel.exports.project.api import project_content
from spatialel.io import limits


def reopened(project):
    return sel.open_project(Upload("p.spatialel", project_content(project)))


def rewritten(content, change, **members):
    """A project whose manifest `change` has edited."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
        manifest = json.loads(old.read("project.json"))
        change(manifest)
        everything = {name: old.read(name) for name in old.namelist()}
        for name, member in (everything | {"project.json": json.dumps(manifest)} | members).items():
            new.writestr(name, member)
    return Upload("p.spatialel", buffer.getvalue())


@pytest.fixture(scope="module")
def content():
    data = sel.example("columbus")
    return project_content(sel.Project(data, {"Moran": sel.diagnose("crime ~ 1", data)}))


def test_data_of_every_type_come_back_with_their_history(columbus, tmp_path):
    table = sel.read_table(Upload("t.csv", b"polyid,code\n1,007\n2,008"))
    data = sel.join(columbus, table)
    data["when"] = pd.date_range("2020-01-01", periods=49, tz="Europe/Oslo")
    data["kind"] = pd.Categorical(["b", "a"] * 24 + [None], ["b", "a"], ordered=True)
    data["count"] = pd.array([None, *range(48)], "Int64")
    data.index = data.index[::-1] * 3
    edits = {"columns": {"z": "hoval / inc", "a": "log(z)"}, "filters": ["z > 2"]}
    project = sel.Project(data, **edits, region={"region": shapely.box(6, 10, 10, 15)})
    again = sel.open_project(project.save(tmp_path / "my.spatialel"))
    for name in ("data", "sample"):
        pd.testing.assert_frame_equal(getattr(again, name), getattr(project, name))
        assert getattr(again, name).attrs == getattr(project, name).attrs
    assert again.data.crs is None and 10 < len(again.sample) < 49


def test_results_come_back_with_their_own_rows_and_files(columbus, tmp_path):
    (weights := tmp_path / "w.gal").write_bytes((DATA / "columbus_queen.gal").read_bytes())
    east, wheat = columbus[columbus["ew"] == 1], sel.example("wheat")
    lattice = {"blocks": sel.LatticeBlocks(3), "calibration": "chi2", "lags": [(1, 0), (0, 1)]}
    results = {
        "East": sel.scpc("crime ~ inc", east, weights="hoval"),
        "File": sel.spatial_model("crime ~ inc", columbus, neighbors=weights),
        "Rule": sel.diagnose(
            "crime ~ 1", columbus, neighbors=sel.Neighbors(weights, islands="link")
        ),
        "Sides": sel.by_region("crime ~ 1", columbus, columbus[["ew", "geometry"]].dissolve("ew")),
        "Wheat": sel.block_el("grain ~ 1", wheat, estimate="variogram", **lattice),
        "Means": sel.penalized_el(
            pd.DataFrame(columbus[["crime", "inc"]]), mean={"crime": 30, "inc": 0}
        ),
    }
    project = sel.Project(columbus, results)
    saved = project.save(tmp_path / "all.spatialel")
    weights.unlink()
    again = sel.open_project(saved).results
    assert list(again) == list(results)
    for name, result in results.items():
        assert again[name].frame(0.9).equals(result.frame(0.9))
        assert "changed_since_saved" not in [note.code for note in again[name].note_records()]


def test_a_result_that_a_file_cannot_hold_is_refused_and_the_old_file_stays(columbus, tmp_path):
    (target := tmp_path / "my.spatialel").write_bytes(b"old")
    result = sel.block_el("crime ~ inc", columbus, derived=lambda b: 2 * b[1], calibration="chi2")
    with pytest.raises(sel.InputError, match="result 'Mine': it uses a function"):
        sel.Project(columbus, {"Mine": result}).save(target)
    assert target.read_bytes() == b"old"


def test_numbers_that_have_changed_since_they_were_saved_carry_a_warning(content):
    changed = rewritten(content, lambda m: m["models"][0]["rows"][0].update(statistic=0.51))
    assert (
        sel.open_project(changed)
        .results["Moran"]
        .notes[0]
        .startswith("Warning: these numbers differ")
    )


def model(**changes):
    return lambda manifest: manifest["models"][0].update(changes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.update(version=3), "version 3 of the project format.*Update spatialel"),
        (lambda m: m.update(version="1"), "damaged"),
        (lambda m: m.update(format="other"), "not a spatialel project"),
        (lambda m: m.pop("models"), "'models' is missing"),
        (lambda m: m.update(data=5), "damaged"),
        (lambda m: m["tables"][0].update(file="../elsewhere.parquet"), "damaged"),
        (lambda m: m.update(filters=["__import__('os') > inc"]), "no function"),
        (lambda m: m.update(region={"data": 1}), "damaged"),
        (model(function="export"), "no analysis"),
        (model(arguments={"neighbors": "mine.gal"}), "outside the project"),
        (
            model(arguments={"neighbors": {"type": "Neighbors", "value": {"kind": "mine.gal"}}}),
            "outside the project",
        ),
        (model(function="sar_el", arguments={"weights": "mine.gwt"}), "outside the project"),
        (model(function="by_region", arguments={"by": ["mine.shp"]}), "outside the project"),
        (model(function="by_region", arguments={"by": "mine.gpkg"}), "outside the project"),
        (model(function="coverage", arguments={"scheduler": "anything"}), "cannot take"),
        (model(arguments={"time": {"type": "Project", "value": {}}}), "damaged"),
        (model(data="mine.csv"), "damaged"),
    ],
)
def test_a_file_that_is_newer_or_altered_is_refused(content, change, words):
    with pytest.raises(sel.InputError, match=f"Cannot open 'p.spatialel': .*{words}"):
        sel.open_project(rewritten(content, change))


def test_damage_anywhere_is_an_error_or_harmless(content, columbus):
    rng = np.random.default_rng(0)
    cut = [content[:size] for size in (0, 10, len(content) // 2, len(content) - 1)]
    flipped = [
        content[:at] + bytes([content[at] ^ 0xFF]) + content[at + 1 :]
        for at in rng.integers(len(content), size=40)
    ]
    refused = 0
    for broken in [*cut, *flipped, (DATA / "columbus.gpkg").read_bytes()]:
        try:
            assert sel.open_project(Upload("p.spatialel", broken)).data.equals(columbus)
        except sel.InputError:
            refused += 1
    assert refused > 35


def test_a_table_past_the_limit_is_refused_before_it_is_read(content, monkeypatch):
    huge = rewritten(content, lambda m: m["tables"][0].update(rows=2_000_001))
    with pytest.raises(sel.InputError, match="limit of 2,000,000 rows"):
        sel.open_project(huge)
    buffer = io.BytesIO()
    pd.DataFrame({"0": np.zeros(2_000_001, dtype=bool)}).to_parquet(buffer)
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    with pytest.raises(sel.InputError, match="holds more than the limit"):
        sel.open_project(
            rewritten(content, lambda m: None, **{"tables/0.parquet": buffer.getvalue()})
        )


def test_one_report_holds_several_results_under_their_names(columbus, tmp_path):
    results = {
        "<i>A</i>": sel.scpc("crime ~ inc", columbus),
        "B": sel.diagnose("crime ~ 1", columbus),
    }
    page = sel.report(results, tmp_path / "both.html").read_text(encoding="utf-8")
    assert "Side by side" in page and page.count("<iframe") == 2 and page.count("What to cite") == 1
    assert "<i>A</i>" not in page and all(
        escape(each.summary()) in page for each in results.values()
    )


def test_a_project_that_was_unpacked_edited_and_zipped_again_opens(content, columbus):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(buffer, "w") as new:
        new.writestr("__MACOSX/mine/._project.json", b"\0")
        new.writestr("mine/shapes.parquet", old.read("shapes.parquet"))
        new.writestr("mine\\tables\\0.parquet", old.read("tables/0.parquet"))
        new.writestr("mine/project.json", old.read("project.json").decode().encode("utf-8-sig"))
    assert sel.open_project(Upload("mine.spatialel.zip", buffer.getvalue())).data.equals(columbus)
