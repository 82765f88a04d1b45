import numpy as np
import pytest
import shapely

import spatialel as sel


@pytest.mark.parametrize(
    ("header", "crs"),
    [
        ("lon,lat", 4326),
        ("Longitude (°E),Latitude (°N)", 4326),
        ("LNG,LAT", 4326),
        ("INTPTLON,INTPTLAT", 4326),
        ("decimalLongitude,decimalLatitude", 4326),
        ("home_long,home_lat", 4326),
        ("Längengrad,Breitengrad", 4326),
        ("X,Y", None),
        ("POINT_X,POINT_Y", None),
        ("Easting,Northing", None),
        ("col,row", None),
    ],
)
def test_usual_spellings(read_text, header, crs):
    data = read_text(f"{header}\n10,50\n11,51")
    assert data.crs == crs
    assert data.get_coordinates().values.tolist() == [[10, 50], [11, 51]]


def test_the_best_pair_is_taken_and_named(read_text, notes):
    data = read_text("row,col,y,x,lat,lon\n1,2,3,4,5,6\n1,2,3,4,7,8")
    assert data.geometry.x.tolist() == [6, 8]
    assert "The coordinates are 'lon' and 'lat', not 'x' and 'y'" in notes(data)


@pytest.mark.parametrize("header", ["a_lon,a_lat,b_lon,b_lat", "income_x,income_y,a,b"])
def test_unclear_coordinates_are_asked_about(read_text, header):
    with pytest.raises(sel.InputError, match="options x and y"):
        read_text(f"{header}\n1,2,3,4\n5,6,7,8")


def test_degrees_minutes_and_hemispheres(read_text):
    data = read_text("lon;lat\n83°30'W;40°15'36\"N\n12.5 E;S 8.25\n-0°30';1")
    expected = [[-83.5, 40.26], [12.5, -8.25], [-0.5, 1]]
    np.testing.assert_allclose(data.get_coordinates(), expected)


def test_swapped_coordinates(read_text, notes):
    text = "lon,lat\n37,-122\n38,-121"
    with pytest.raises(sel.InputError, match="look swapped"):
        read_text(text)
    for options in ({"swap": True}, {"x": "lat", "y": "lon"}):
        data = read_text(text, **options)
        assert data.crs == 4326 and data.geometry.x.tolist() == [-122, -121]
    assert "Warning: the data lie near the South Pole" in notes(
        read_text("lon,lat\n33,-84\n32,-83")
    )


def test_a_crs_that_the_coordinates_contradict(read_text, notes):
    metres = "lon,lat\n500000,4400000\n501000,4401000"
    assert read_text(metres).crs is None
    assert "Warning: the CRS says longitude" in notes(read_text(metres))
    assert read_text(metres, crs=32617).attrs["source"]["crs"] == 32617
    assert "Warning" not in notes(read_text(metres, crs=32617))
    assert "far from the area" in notes(read_text(metres, crs=27700))
    with pytest.raises(sel.InputError, match="not degrees"):
        read_text(metres, crs=4326)
    assert "small enough to be degrees" in notes(read_text("x,y\n-83.1,40\n-82,41", crs=3857))
    assert read_text("lon,lat\n1,2\n3,4", crs="none").crs is None


def test_stray_locations(read_text, notes):
    text = "lon,lat\n-83,40\n-82,41\n-84,40\n{0},{0}"
    with pytest.raises(sel.InputError, match=r"off the globe.*rows 5"):
        read_text(text.format(-9999))
    assert len(read_text(text.format(-9999), missing=-9999)) == 3
    assert "longitude 0, latitude 0" in notes(read_text(text.format(0)))


def test_the_date_line(read_text, notes):
    assert "cross the date line" in notes(read_text("lon,lat\n179,-17\n-179,-16"))
    assert "date line" not in notes(read_text("lon,lat\n1,50\n-1,51"))
    data = read_text('wkt,v\n"POLYGON ((179 0, -179 0, -179 1, 179 1, 179 0))",1', crs=4326)
    assert data.geometry[0].equals(shapely.box(179, 0, 181, 1))


def test_wkt(read_text, notes):
    assert read_text("wkt\nPOINT (1 2)\nPOINT (3 4)").geometry.y.tolist() == [2, 4]
    text = "name;shape\nbow;POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))\n"
    data = read_text(text + "box;POLYGON Z ((0 0 1, 1 0 1, 1 1 1, 0 0 1))\nnone;")
    assert data.area.tolist() == [2, 0.5] and data.is_valid.all() and not data.has_z.any()
    assert "Repaired 1 invalid polygon (self-intersection): 'bow'" in notes(data)
    assert "Dropped 1 row of 3 with no location" in notes(data)
    assert read_text("g,v\nSRID=4326;POINT (1 2),1\nSRID=4326;POINT (2 2),1").crs == 4326
    with pytest.raises(sel.InputError, match="Row 3 of 'g' is not valid WKT"):
        read_text("g,v\nPOINT (1 2),1\nPOINT (1,1\nPOINT (2 2),1")
