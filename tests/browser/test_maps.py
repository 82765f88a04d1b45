import pytest
from playwright.sync_api import expect

import spatialel as sel
from spatialel.plot.maps.drawing import LEFT_OUT, Blocks, Overlay, draw_map
from spatialel.plot.maps.layers import Categories, Values
from tests.layouts import points

MARKUP = "<b id=markup>{{7*7}}</b> {% x `${a}` \\"
MARKDOWN = "*a* $b$ :red[c] a:b:c :material_home: :streamlit: www.a.test m@a.test -> [d](e) &amp;"


def open_map(visitor, leaflet):
    visitor.page.set_content(leaflet.get_root().render())
    visitor.page.locator("[data-drawn]").wait_for()
    return visitor.page


def test_text_stays_text_in_tooltips_the_legend_and_the_switch(visitor, columbus):
    layers = [Categories(MARKUP, [MARKUP] * 49), Values("crime", columbus["crime"])]
    overlays = [Overlay(MARKUP, columbus.centroid)]
    page = open_map(visitor, draw_map(columbus, layers, overlays, [MARKUP] * 49))
    page.mouse.move(650, 400)
    for part in (".leaflet-tooltip", ".spatialel-legend", ".leaflet-control-layers"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    expect(page.locator("#markup")).to_have_count(0)
    page.locator(".leaflet-control-layers").hover()
    page.get_by_label("crime").check()
    expect(page.locator(".spatialel-legend b")).to_have_text("crime")


@pytest.mark.parametrize("crs", [None, 4326])
def test_a_click_names_the_row_and_lights_its_block(visitor, crs):
    data = points([(179.5, -1), (179.7, -0.6), (180.5, 1), (180, 0)], crs, v=[1, 2, 3, 4.5])
    blocks = Blocks("Blocks", points([(179.7, -0.5)]).buffer(0.7).set_crs(crs))
    page = open_map(visitor, draw_map(data, [Values("v", data["v"])], [blocks], list("abcd")))
    box = page.locator(".leaflet-container").bounding_box()
    legend = page.locator(".spatialel-legend")
    # The last row is the middle of the data, which lies right of the buttons and below the legend.
    top = legend.bounding_box()["height"] + 18
    page.mouse.click((48 + box["width"] - 12) / 2, (top + box["height"] - 12) / 2)
    expect(page.locator(".leaflet-tooltip")).to_have_text("dv: 4.5")
    expect(legend).to_contain_text("This block holds 3 rows.")


def test_a_street_map_that_cannot_load_does_no_harm(visitor):
    page = open_map(visitor, sel.map_values(sel.example("georgia"), "pctbach"))
    assert visitor.blocked == []
    page.locator(".leaflet-control-layers").hover()
    page.get_by_label("Street map").check()
    page.mouse.move(650, 400, steps=3)
    expect(page.locator(".leaflet-tooltip")).to_contain_text("pctbach")


def test_the_view_is_kept_and_a_drawn_region_restricts_the_analysis(visitor):
    visitor.open("explore")
    fitted = visitor.map_view()
    visitor.map().get_by_role("button", name="Zoom in").click()
    visitor.settle()
    zoomed = visitor.map_view()
    assert zoomed[0] == pytest.approx(fitted[0] + 1)
    visitor.choose("Column to map", "hoval")
    expect(visitor.map().locator(".spatialel-legend b")).to_have_text("hoval")
    assert visitor.map_view() == pytest.approx(zoomed, abs=0.5)

    visitor.map().get_by_title("Reset the view").click()
    visitor.map().get_by_role("button", name="Draw a region").click()
    for x, y in [(200, 20), (330, 20), (330, 460), (200, 460)]:
        visitor.map().locator("[data-drawn]").click(position={"x": x, "y": y})
    visitor.map().get_by_role("button", name="Finish").click()
    visitor.read("rows (sampling region)")
    expect(visitor.map().locator(".spatialel-legend")).to_contain_text("Outside the region")
    kept = visitor.shapes_drawn()
    assert 10 <= kept < 49
    visitor.go("Block EL")
    visitor.read(f"{kept} of 49 rows")
    assert visitor.shapes_drawn() == kept
    assert LEFT_OUT[1] in visitor.colours_drawn()


def test_text_from_a_file_is_not_read_as_markdown(visitor, columbus, tmp_path):
    named = columbus[["crime", "geometry"]].rename(columns={"crime": MARKDOWN})
    named.get_coordinates().groupby(level=0).mean().join(named[MARKDOWN]).to_csv(
        tmp_path / "named.csv", index=False
    )
    visitor.open("data")
    visitor.upload(tmp_path / "named.csv")
    visitor.go("Explore")
    visitor.read("Moran's I")
    assert f"in {MARKDOWN} (Moran's I" in visitor.text()
    sentence = visitor.page.locator("p", has_text="(Moran's I").first
    expect(sentence.locator("a, em, img, span")).to_have_count(0)
    expect(visitor.map().locator(".spatialel-legend b")).to_have_text(MARKDOWN)
