import json
import pickle
import warnings

import geopandas as gpd
import pytest

import spatialel as sel
from spatialel.core.notes import Remedy, warning
from spatialel.core.provenance import provenance


@pytest.fixture
def risky(columbus):
    return sel.sar_el("crime ~ inc", columbus, corrected=False, smoother="nadaraya_watson")


def test_a_note_is_worded_for_each_audience():
    note = warning("short", "it is short.", Remedy("Pass strict=True.", "Switch on Strict."))
    assert note.text() == "Warning: it is short. Pass strict=True."
    assert note.text("app") == "Warning: it is short. Switch on Strict."
    assert note.text("paper") == "Warning: it is short."


def test_table_issues_each_warning_at_the_callers_line(risky):
    with pytest.warns(sel.AnalysisWarning, match="^this is the published form") as caught:
        risky.table()
    assert [(w.message.code, w.filename) for w in caught] == [("published_form", __file__)]
    assert pickle.loads(pickle.dumps(caught[0].message)).code == "published_form"


def test_what_shows_the_notes_issues_no_warning(risky, tmp_path):
    with warnings.catch_warnings(action="error", category=sel.AnalysisWarning):
        assert "Note: Warning: this is the published" in repr(risky)
        for suffix in ("json", "csv", "tex", "md", "html", "py", "gpkg"):
            assert sel.export(risky, tmp_path / f"mine.{suffix}").exists()


def test_the_json_has_a_code_for_each_note(risky):
    found = risky.to_dict()
    by_code = dict(zip(found["note_codes"], found["notes"], strict=True))
    assert found["warnings"] == ["published_form"]
    assert by_code["published_form"].startswith("Warning: ")


def test_provenance_survives_pandas_and_a_file(columbus, tmp_path):
    kept = sel.restrict(columbus, column="ew", values=[1])
    kept.assign(twice=2 * kept["inc"]).to_parquet(tmp_path / "kept.parquet")
    again = provenance(gpd.read_parquet(tmp_path / "kept.parquet"))
    assert again == provenance(kept)
    assert [note.code for note in again.notes] == ["no_crs", "region"]
    assert json.loads(json.dumps(kept.attrs))["notes"] == list(kept.attrs["notes"])
