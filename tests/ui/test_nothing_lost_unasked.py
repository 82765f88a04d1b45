"""What the app holds, what it keeps within reach, and its copy on disk."""

import os

import numpy as np
import pytest
import shapely

import spatialel as sel
from spatialel.exports.project.api import project_content
from spatialel.exports.project.kept import KeptModel
from spatialel.ui.state import on_disk
from spatialel.ui.state.on_disk import DiskCopy, restored
from spatialel.ui.state.sizes import workspace_bytes
from spatialel.ui.state.work import MAX_EARLIER, Work, Workspace
from tests.panels import areas_by_year
from tests.ui.visiting import enter, go, press, said, space, upload, visit, work


def test_shapes_and_columns_that_are_shared_are_counted_once():
    data = areas_by_year(years=20)
    shapes = data.groupby("name")["geometry"].first().map(lambda box: box.segmentize(0.002))
    data = data.set_geometry(shapes[data["name"]].to_numpy())
    one_map = 24 * shapely.get_num_coordinates(shapes.to_numpy()).sum()
    samples = [data[data["year"] > year] for year in range(2010, 2019)]
    assert one_map < workspace_bytes([data, samples]) < 1.3 * one_map
    assert (
        workspace_bytes(data.set_geometry(shapely.from_wkb(data.to_wkb()["geometry"])))
        > 20 * one_map
    )

    table = data.drop(columns="geometry").assign(kind=data["name"].astype("category"))
    table = table.assign(count=table["year"].astype("Int64"), on=np.datetime64("2020-01-01", "s"))
    alone = workspace_bytes(table)
    assert alone == pytest.approx(table.memory_usage(deep=True).sum(), rel=0.15)
    assert workspace_bytes([table, table.copy(deep=False), table[["x", "y"]]]) < 1.2 * alone


def test_an_upload_stays_within_reach_however_many_examples_are_looked_at():
    app = upload(visit("data"), "Upload", ("my.csv", b"lon,lat,id,v\n1,2,a,3\n4,5,b,6"))
    mine = work(upload(app, "Table", ("t.csv", b"id,more\na,5\nb,6")))
    mine.edit(columns={"twice": "2 * more"})
    for name in ("georgia", "wheat", "columbus"):
        enter(app, "Or pick", name)
    assert [each.name for each in space(app).earlier] == ["wheat", "my.csv + t.csv"]
    assert work(press(app, "Back to my.csv + t.csv")).data["twice"].tolist() == [10, 12]


def test_only_the_latest_uploads_are_held():
    held = Workspace()
    for k in range(8):
        held.replace(Work(str(k), areas_by_year()))
    assert [each.name for each in held.earlier] == [str(6 - k) for k in range(MAX_EARLIER)]


def test_opening_a_project_adds_its_results_to_those_that_were_kept(columbus):
    mine, theirs = (sel.diagnose(f"{name} ~ 1", columbus) for name in ("crime", "inc"))
    held = Workspace(kept={"A": KeptModel.of(mine), "B": KeptModel.of(mine)})
    held.open(sel.Project(columbus, {"A": theirs, "B": mine}))
    assert {name: model.result for name, model in held.kept.items()} == {
        "A": theirs,
        "B": mine,
        "A (2)": mine,
    }
    assert held.unsaved


def test_the_sidebar_says_when_there_are_unsaved_changes():
    app = enter(visit("persistence"), "Outcome", "inc")
    assert "Unsaved" not in said(app.sidebar.caption)
    content = project_content(sel.Project(areas_by_year()))
    upload(go(app, "data"), "Upload", ("my.spatialel", content))
    assert "Unsaved" not in said(go(app, "persistence").sidebar.caption)
    assert "Unsaved" in said(enter(app, "Outcome", "z").sidebar.caption)
    assert not app.sidebar.toggle  # nothing says that this visitor is at the server


@pytest.fixture
def copied(tmp_path, monkeypatch):
    """A workspace with an upload, whose copy on disk is written only when a test says so."""
    monkeypatch.setenv(on_disk.FOLDER_VARIABLE, str(tmp_path))
    monkeypatch.setattr(DiskCopy, "write_soon", lambda self: None)
    held = Workspace(Work("mine", areas_by_year(), {"outcome": "z"}))
    DiskCopy("key", held).write()
    return held


def test_the_copy_on_disk_has_the_earlier_work_too_and_is_private(copied, columbus):
    copied.work.edit(filters=["x > 0"])
    copied.replace(Work("columbus", columbus))
    copied.disk.write()
    again = restored("key")
    [mine] = again.earlier
    assert again.work.name == "columbus" and mine.choices == {"outcome": "z"}
    assert mine.sample.equals(copied.earlier[0].sample) and restored("other key") is None
    if os.name == "posix":
        assert not any(
            path.stat().st_mode & 0o077
            for path in [again.disk.folder, *again.disk.folder.iterdir()]
        )
    again.replace(mine)
    mine.edit(filters=[])
    again.replace(again.earlier[0])
    again.disk.write()
    assert [each.filters for each in restored("key").earlier] == [[]]
    again.disk.remove()
    assert restored("key") is None and not copied.disk.folder.exists()


def test_a_kill_in_mid_write_leaves_the_last_whole_copy(copied, monkeypatch):
    def killed(file):
        os.ftruncate(file, 100)
        raise KeyboardInterrupt

    copied.work.edit(filters=["x > 0"])
    copied.changed()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "fsync", killed)
        patch.setattr("pathlib.Path.unlink", lambda *_, **__: None)
        copied.disk.write()
    assert len(list(copied.disk.folder.iterdir())) == 2 and restored("key").work.filters == []
    (again := restored("key")).changed()
    again.disk.write()
    assert [file.name for file in again.disk.folder.iterdir()] == [on_disk.CURRENT]


def test_a_copy_that_cannot_be_written_says_why(copied):
    copied.work.choices["odd"] = print
    copied.changed()
    copied.disk.write()
    assert "a function" in copied.disk.problem and restored("key").work.name == "mine"
