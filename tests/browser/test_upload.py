import shutil

from playwright.sync_api import expect

import spatialel as sel


def test_a_zipped_shapefile_is_previewed_and_its_neighbors_drawn(visitor, tmp_path):
    states = sel.example("us_income")[["state", "inc2009", "geometry"]]
    (tmp_path / "parts").mkdir()
    states[states["state"] != "New Hampshire"].to_file(tmp_path / "parts" / "states.shp")
    archive = shutil.make_archive(tmp_path / "states", "zip", tmp_path, "parts")

    visitor.open("data")
    visitor.uploader().set_input_files(archive)
    visitor.page.get_by_text("Rows: 47").wait_for()
    visitor.settle()
    assert visitor.shapes_drawn() == 47

    visitor.go("Explore", "Neighbours")
    expect(visitor.page.get_by_text("1 island (no neighbours): 'Maine'")).to_be_visible()
    assert visitor.shapes_drawn() == 47
    expect(visitor.map().get_by_text("Island", exact=True)).to_be_visible()


def test_a_dash_is_warned_of_and_can_be_read_as_zero(visitor, tmp_path):
    rows = [f"9.{k}5,50.{k * 7 % 10}5,{k % 3 or '-'}" for k in range(10)]
    (tmp_path / "clinics.csv").write_text("\n".join(["lon,lat,clinics", *rows]))
    visitor.open("data")
    visitor.uploader().set_input_files(tmp_path / "clinics.csv")
    visitor.page.get_by_text("Many agencies write a dash for zero").wait_for()
    visitor.settle()
    visitor.page.get_by_text("How to read the file").click()
    visitor.choose("Dash", "- is 0")
    expect(visitor.page.get_by_text("dashes were read as zero")).to_be_visible()
    expect(visitor.page.get_by_text("Many agencies")).to_have_count(0)
