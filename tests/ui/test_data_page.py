import pytest
from streamlit.testing.v1 import AppTest

import spatialel as sel
from spatialel.core.resources import DATA, ROOT
from spatialel.space.neighbors.network import Neighbors


def opened(page):
    app = AppTest.from_file(ROOT / "app.py", default_timeout=300)
    return ran(app.switch_page(f"pages/{page}.py"))


def ran(element):
    app = element.run()
    assert not app.exception
    return app


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label.startswith(label))


def upload(app, label, *files):
    chosen = [(name, content, "application/octet-stream") for name, content in files]
    uploader = labelled(app.file_uploader, label)
    return ran(uploader.set_value(chosen if uploader.accept_multiple_files else chosen[0]))


def loaded(app):
    return app.session_state["dataset"]


@pytest.fixture
def app():
    return opened("data")


def test_a_failed_upload_changes_nothing_and_a_control_settles_it(app):
    before, results = loaded(app), {"scpc": "kept"}
    app.session_state["latest results"] = results
    upload(app, "Upload", ("my.csv", b"lon;lat;v\n1;2;1,250\n3;4;2,500"))
    assert "**Decimal mark**" in app.error[0].value
    assert loaded(app) is before and app.session_state["latest results"] == {"scpc": "kept"}
    ran(labelled(app.selectbox, "Decimal mark").set_value(","))
    assert not app.error and loaded(app).data["v"].tolist() == [1.25, 2.5]
    assert loaded(app).data.attrs["source"] == {"paths": ["my.csv"], "decimal": ","}
    assert loaded(opened("data")).name == "columbus"


def test_a_failed_upload_can_be_withdrawn(app):
    before = loaded(app)
    upload(app, "Upload", ("a.zip", b"not a zip"))
    ran(labelled(app.button, "Carry on").click())
    assert not app.error and loaded(app) is before


def test_an_example_takes_a_crs_and_a_joined_table(app):
    ran(labelled(app.selectbox, "Or pick").set_value("georgia"))
    ran(labelled(app.text_input, "CRS").set_value("none"))
    assert len(loaded(app).data) == 159 and loaded(app).data.crs is None
    upload(app, "Table", ("t.csv", b"a,b,v\n13001,13003,1\n13003,13001,2"))
    assert "not clear" in app.error[0].value
    ran(labelled(app.selectbox, "Key in the table").set_value("b"))
    assert loaded(app).data["v"][:2].tolist() == [2, 1]
    step = loaded(app).data.attrs["source"]["steps"][0]
    assert step["arguments"]["table"] == {"source": {"paths": ["t.csv"]}}


def test_boundaries_and_a_table_that_come_together_are_joined(app):
    table = ("t.csv", b"code,v\n13003,1\n13001,2")
    upload(app, "Upload", table, ("georgia.gpkg", (DATA / "georgia.gpkg").read_bytes()))
    assert loaded(app).name == "georgia.gpkg + t.csv"
    assert loaded(app).data["v"][:2].tolist() == [2, 1]
    assert not labelled(app.expander, "Joined").proto.expanded


def test_a_table_with_no_coordinates_can_be_joined_instead(app):
    ran(labelled(app.selectbox, "Or pick").set_value("georgia"))
    upload(app, "Upload", ("t.csv", b"code;v\n13003;1,250\n13001;2,500"))
    ran(labelled(app.selectbox, "Decimal mark").set_value(","))
    ran(labelled(app.button, "Join it to georgia").click())
    assert not app.error and loaded(app).data["v"][:2].tolist() == [2.5, 1.25]


def test_the_parts_of_a_shapefile_may_come_one_at_a_time(app, tmp_path):
    sel.example("us_income").iloc[:3, [0, 2, -1]].to_file(tmp_path / "s.shp")
    for name in ("s.shp", "s.dbf", "s.prj"):
        upload(app, "Upload", (name, (tmp_path / name).read_bytes()))
        assert bool(app.error) == (name == "s.shp")
    assert (loaded(app).name, loaded(app).data.crs) == ("s.shp", 4326)


def test_the_choice_of_neighbors_is_kept():
    app = opened("neighbours")
    assert "4.8 neighbours on average" in " ".join(text.value for text in app.markdown)
    assert app.dataframe[0].value.loc["row 0"].tolist() == [2, "row 1, row 2"]
    ran(labelled(app.selectbox, "Neighbours").set_value("distance"))
    ran(labelled(app.number_input, "Distance").set_value(0.5))
    ran(labelled(app.selectbox, "Islands").set_value("link"))
    rule = Neighbors("distance", distance=0.5, islands="link")
    assert app.session_state["chosen neighbours"][1] == rule
    ran(labelled(app.selectbox, "Neighbours").set_value("file"))
    upload(app, "Weights file", ("w.gal", (DATA / "columbus_queen.gal").read_bytes()))
    ran(app.switch_page("pages/data.py"))
    ran(app.switch_page("pages/neighbours.py"))
    assert "polyid" in " ".join(text.value for text in app.caption)


def test_a_long_table_is_joined_by_a_key_in_two_columns(app):
    ran(labelled(app.selectbox, "Or pick").set_value("georgia"))
    upload(app, "Table", ("t.csv", b"a,b,v\n13,1,(1.5)\n13,1,2.5\n13,3,3.5\n13,3,4.5"))
    ran(labelled(app.selectbox, "Key in the data").set_value("fips"))
    ran(labelled(app.selectbox, "Key in the table").set_value("a"))
    ran(labelled(app.multiselect, "Further key columns in the table").set_value(["b"]))
    assert len(loaded(app).data) == 161
    brackets = [box for box in app.selectbox if box.label == "Brackets"]
    ran(brackets[-1].set_value("positive"))
    assert loaded(app).data["v"][:4].tolist() == [1.5, 2.5, 3.5, 4.5]


def test_the_parts_of_a_mapinfo_table_are_not_taken_for_a_table_to_join(app, tmp_path):
    sel.example("us_income").iloc[:3, [0, 2, -1]].to_file(tmp_path / "s.tab", driver="MapInfo File")
    upload(app, "Upload", *((path.name, path.read_bytes()) for path in tmp_path.iterdir()))
    assert (loaded(app).name, len(loaded(app).data)) == ("s.tab", 3)
