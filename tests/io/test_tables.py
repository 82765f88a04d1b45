import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import spatialel as sel
from spatialel.core.uploads import Upload
from spatialel.io.reading import read_table

NAN = np.nan


def with_values(cells, separator=";"):
    rows = [separator.join([str(i), str(i % 3), str(cell)]) for i, cell in enumerate(cells)]
    return "\n".join([separator.join("xyv"), *rows])


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1", "NA", ".", "", "#N/A", "#DIV/0!", "-", "0"], [1, *[NAN] * 6, 0]),
        (["−1.5", "(2.5)", "3.5-", "４"], [-1.5, -2.5, -3.5, 4]),
        (["$1,200.50", "-$3", "($4)"], [1200.5, -3, -4]),
        (["12,5 %", "7 %"], [12.5, 7]),
        (["1 234,5", "12'345"], [1234.5, 12345]),
        (["12,34,567", "1,234"], [1234567, 1234]),
        (["0,125", "1,250"], [0.125, 1.25]),
        (["1e3", "-2.5E-2", "+4", ".5", "5.", "inf"], [1000, -0.025, 4, 0.5, 5, np.inf]),
    ],
)
def test_numbers_as_people_write_them(read_text, cells, values):
    np.testing.assert_array_equal(read_text(with_values(cells))["v"], values)


@pytest.mark.parametrize(
    "cells",
    [
        ["01001", "13001"],
        ["01", "2A"],
        ["12345678901234567890", "1"],
        ["1st", "2nd"],
        ["1-2", "3-4"],
    ],
)
def test_codes_stay_text(read_text, cells):
    assert read_text(with_values(cells))["v"].tolist() == cells


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_may_group_thousands_is_asked_about(read_text, mark):
    text = with_values([f"1{mark}234", f"12{mark}500"])
    with pytest.raises(sel.InputError, match=r"'v' holds numbers such as 1.234.*decimal"):
        read_text(text)
    assert read_text(text, decimal=mark)["v"].tolist() == [1.234, 12.5]
    assert read_text(text, decimal=".,".replace(mark, ""))["v"].tolist() == [1234, 12500]


def test_numbers_that_a_workbook_stores_ignore_the_decimal_mark(read_text):
    rows = [["x", "y", "v"], ["1,5", 1, 1.234], ["2,5", 2, "2,5"], ["3,5", 3, 0.1 + 0.7]]
    assert read_text(workbook(a=rows), "a.xlsx")["v"].tolist() == [1.234, 2.5, 0.1 + 0.7]


def test_a_word_among_numbers_is_named_and_can_be_declared_missing(read_text, notes):
    text = with_values([1, 2, "few", 4, 5])
    assert "'v' is read as text because not every cell is a number: row 4 holds 'few'" in notes(
        read_text(text)
    )
    np.testing.assert_array_equal(read_text(text, missing="few")["v"], [1, 2, NAN, 4, 5])


def test_a_sentinel_is_pointed_out_but_an_ordinary_value_is_not(read_text, notes):
    text = with_values([3.5, "-9999.0", 4, -9999])
    assert "Warning: -9999 in 'v' (2 cells)" in notes(read_text(text))
    np.testing.assert_array_equal(read_text(text, missing=[-9999])["v"], [3.5, NAN, 4, NAN])
    for ordinary in ([120, 999, 870, 500], [-99, -80, -97, -90], [997, 998, 999]):
        assert "Warning" not in notes(read_text(with_values(ordinary)))


def test_labels_that_differ_only_in_case_are_pointed_out(read_text, notes):
    assert "'RURAL', 'rural'" in notes(read_text(with_values(["rural"] * 4 + ["RURAL"])))


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nx;y;v\n1;2;3\n4;5;6\n7;8;9",
        "x   y  v\n  1 2\t3\n4 5 6\n7 8 9\n",
        "x,y,v\r1,2,3\r4,5,6\r7,8,9\r\x1a",
        "# made 2020, by us, today\nx,y,v\n1,2,3\n4,5,6\n7,8,9",
        "Year,2020\n\nplace,,value\nx,y,v\nm,m,kg\n1,2,3\n4,5,6\n7,8,9\n\nSource: a survey",
        "x,y,v\n1,2,3\nx,y,v\n4,5,6\n7,8,9",
        "n,x,y,v\na,1,2,3\nb,4,5,6\nc,7,8,9\nTotal,12,15,18",
        '"x" "y" "v"\n"1" 1 2 3\n"2" 4 5 6\n"3" 7 8 9',
        ",x,y,v\n0,1,2,3\n1,4,5,6\n2,7,8,9",
        "x,y,v,1990,1991,1992,1993\n1,2,3,5,5,5,5\n4,5,6,5,5,5,5\n7,8,9,5,5,5,5",
    ],
)
def test_the_table_is_found_among_what_surrounds_it(read_text, text):
    assert read_text(text)[["x", "y", "v"]].values.tolist() == [[1, 2, 3], [4, 5, 6], [7, 8, 9]]


@pytest.mark.parametrize("rows", [3, 400])
@pytest.mark.parametrize(
    ("line", "message"),
    [("1,2,1,234,a", "has 5 fields, but the header has 4"), ('1,2,3,"open', "quotation mark")],
)
def test_a_row_that_would_shift_or_swallow_others_is_refused(read_text, rows, line, message):
    text = "\n".join(["x,y,v,w", *["1,2,3,a"] * rows, line, "4,5,6,b", "7,8,9,c"])
    with pytest.raises(sel.InputError, match=f"Row {rows + 2} .*{message}"):
        read_text(text)


def test_a_short_row_gets_a_warning(read_text, notes):
    data = read_text("x,y,v,w\n1,2,3,4\n5,6,7\n8,9,1,2")
    assert "Warning: these rows" in notes(data) and ": 3." in notes(data)
    np.testing.assert_array_equal(data["w"], [4, NAN, 2])


def test_column_names_are_made_distinct(read_text):
    data = read_text("x,y,v,v,v_2,,geometry\n1,2,3,4,5,6,7\n2,2,3,4,5,6,7")
    assert list(data) == ["x", "y", "v", "v_3", "v_2", "column_6", "geometry_value", "geometry"]


def test_a_table_without_names_is_asked_about(read_text):
    with pytest.raises(sel.InputError, match="header_row"):
        read_text("1.5,2,3\n4,5,6")
    data = read_text("1.5,2,3\n4,5,6", header_row=0, x="column_1", y="column_2")
    assert data.geometry.x.tolist() == [1.5, 4]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Zürich", "cp1252"), ("Нижний Новгород", "cp1251"), ("東京都しぶや区", "cp932")],
)
def test_a_guessed_encoding_is_disclosed(read_text, notes, name, encoding):
    data = read_text(with_values([name, "a"]).encode(encoding))
    assert data["v"][0] == name
    assert f"guessed to be {encoding}" in notes(data)


def test_a_stated_encoding_is_obeyed_or_refused(read_text):
    content = with_values(["Łódź", "a"]).encode("cp1250")
    assert read_text(content, encoding="windows-1250")["v"][0] == "Łódź"
    with pytest.raises(sel.InputError, match="not in the encoding utf-8: see line 2"):
        read_text(content, encoding="utf-8")


def test_sheets(read_text, notes):
    a, b = ([["x", "y", "v"], [1, 2, v], [2, 3, v]] for v in (1, 2))
    data = read_text(workbook(About=[["Read me"], ["first"]], Data=a), "a.xlsx")
    assert "Read the sheet 'Data'" in notes(data)
    with pytest.raises(sel.InputError, match="several sheets: 'A', 'B'"):
        read_text(workbook(A=a, B=b), "a.xlsx")
    assert read_text(workbook(A=a, B=b), "a.xlsx", layer="b")["v"].tolist() == [2, 2]


def test_a_stray_far_cell_does_not_fill_the_memory(read_text):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(content)
    with pytest.raises(sel.InputError, match="more than the limit"):
        read_text(content.getvalue(), "a.xlsx")


def test_stata_parquet_and_gzip(tmp_path, read_text):
    table = pd.DataFrame(
        {"_CX": [1.5, 2], "_CY": [3, 4], "v": np.float32([0.1, NAN]), "f": ["01", ""]}
    )
    table.to_stata(tmp_path / "a.dta", write_index=False, value_labels={"_CY": {3: "three"}})
    table.to_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(table.to_csv(index=False).encode()))
    for path in tmp_path.iterdir():
        data = sel.read(path)
        assert data.get_coordinates().values.tolist() == [[1.5, 3], [2, 4]]
        np.testing.assert_array_equal(data["v"], [0.1, NAN])
        assert data["f"][0] == "01" and pd.isna(data["f"][1])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("5,1,4,2\n7,NA,8,3", {}),
        ("Yield\n\n5,1,4,2\n7,NA,8,3", {}),
        ("5 1 4 2\n7 . 8 3", {}),
        (",0,1,2,3\n0,5,1,4,2\n1,7,,8,3", {}),
        ('"","V1","V2","V3","V4"\n"1",5,1,4,2\n"2",7,NA,8,3', {}),
        ("row,1,2,3,4\n1,5,1,4,2\n2,7,,8,3", {}),
        ("V1,V2,V3,V4\n5,1,4,2\n7,-1,8,3", {"missing": [-1]}),
        ("a,b,c,d\n5,1,4,2\n7,,8,3", {"matrix": True}),
    ],
)
def test_a_wide_matrix_is_a_lattice(read_text, text, options):
    data = read_text(text, **options)
    cells = [[1, 1, 5], [1, 2, 1], [1, 3, 4], [1, 4, 2], [2, 1, 7], [2, 3, 8], [2, 4, 3]]
    assert data[["row", "col", "value"]].values.tolist() == cells
    assert data.geometry.x.tolist() == data["col"].tolist()


def test_an_empty_strip_keeps_its_place_in_a_matrix(read_text):
    data = read_text("5,,4,2\n,,,\n3,,1,0\n3,,1,7")
    assert (set(data["row"]), set(data["col"])) == ({1, 3, 4}, {1, 3, 4})


def test_regressors_named_x1_x2_are_not_a_matrix(read_text):
    with pytest.raises(sel.InputError, match="coordinate columns"):
        read_text("y,x1,x2,x3\n7,5,6,7\n2,5,6,7")


def test_a_very_long_cell_is_text(read_text):
    assert len(read_text(with_values(["1" * 500_000 + "x", "2"]))["v"][0]) == 500_001


@pytest.mark.parametrize("origin", ["xllcorner 100\nyllcorner 200", "XLLCENTER 105\nYLLCENTER 205"])
def test_an_ascii_grid_has_its_first_row_in_the_north(read_text, origin):
    text = f"ncols 2\nnrows 2\n{origin}\ncellsize 10\nNODATA_value -9999\n1.5 -9999\n3 4\n"
    data = read_text(text, "grid.asc")
    assert data["value"].tolist() == [1.5, 3, 4]
    assert data.get_coordinates().values.tolist() == [[105, 215], [105, 205], [115, 205]]
    with pytest.raises(sel.InputError, match="not a whole ESRI ASCII grid"):
        read_text(text[:-3], "grid.txt")


def test_a_table_needs_no_coordinates_and_may_have_years_for_names():
    table = read_table(Upload.of("t.csv", b"Incomes\nstate,1990,1991\nOhio,1,2\nIowa,3,4"))
    assert table.to_dict("list") == {"state": ["Ohio", "Iowa"], "1990": [1, 3], "1991": [2, 4]}
    table = read_table(Upload.of("t.csv", b"code,name\nOH,Ohio\nIA,Iowa"))
    assert table.to_dict("list") == {"code": ["OH", "IA"], "name": ["Ohio", "Iowa"]}


@pytest.mark.parametrize(
    "options",
    [{"x": "x"}, {"x": "x", "y": "z"}, {"crs": "EPSG:1"}, {"encoding": "rot13"}, {"decimal": ";"},
     {"separator": "ab"}, {"header_row": -1}, {"header_row": 99}, {"layer": "a"}, {"missing": [{}]},
     {"wkt": "v"}],
)  # fmt: skip
def test_bad_options_are_input_errors(read_text, options):
    with pytest.raises(sel.InputError):
        read_text(with_values([1, 2]), **options)
