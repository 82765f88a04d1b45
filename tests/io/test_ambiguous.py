"""Files that could be read in several ways get a question, a warning or the right reading."""

import io

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import shapely

import spatialel as sel
from spatialel.core.provenance import provenance
from spatialel.core.uploads import Upload
from spatialel.model.sample import build_sample

CODES = [f"{1001 + 2 * k:05}" for k in range(16)]
CELLS = [shapely.box(k % 4, k // 4, k % 4 + 1, k // 4 + 1) for k in range(16)]
AREAS = gpd.GeoDataFrame({"code": CODES}, geometry=CELLS, crs="EPSG:32617")


def table(content, name="t.csv", **options):
    content = content.encode() if isinstance(content, str) else content
    return sel.read_table(Upload.of(name, content), **options)


def lines(pattern, values=range(200, 216)):
    return "".join(pattern.format(c=c, v=v) + "\n" for c, v in zip(CODES, values, strict=False))


def warnings_of(data):
    return [note.code for note in provenance(data).notes if note.is_warning]


@pytest.mark.parametrize("dash", ["-", "–", "—"])
def test_a_dash_may_be_zero(dash):
    text = f"town;clinics;share\nAa;{dash};{dash}\nBb;3;2,5 %\nCc;.;1,5 %\nDd;1;4,0 %\n"
    assert warnings_of(table(text)) == ["dash_may_be_zero"]
    zeros, gaps = table(text, dash="zero"), table(text, dash="missing")
    np.testing.assert_equal(zeros["clinics"].tolist(), [0, 3, np.nan, 1])
    assert zeros["share"].tolist() == [0, 2.5, 1.5, 4] and gaps["clinics"].count() == 2
    assert warnings_of(zeros) == warnings_of(gaps) == []
    assert warnings_of(table(f"a,b\n1,0\n2,{dash}\n3,4\n")) == []


def test_a_point_beside_whole_hundreds_may_group_thousands():
    text = "code,pop\n" + lines("{c},{v}", ["3.161", "850", "10.150"])
    with pytest.raises(sel.InputError, match="may group thousands"):
        table(text)
    assert table(text, decimal=",")["pop"].tolist() == [3161, 850, 10150]
    mixed = "lon,pop\n" + lines("9.25,{v}", ["3.161", "850", "10.150"])
    assert warnings_of(table(mixed)) == ["mark_may_group"]
    assert table(mixed, decimal=",").iloc[0].tolist() == [9.25, 3161]
    plain = table("code,v\n" + lines("{c},{v}", ["3.161", "2", "10.153"]))
    assert plain["v"].tolist() == [3.161, 2, 10.153] and not warnings_of(plain)


@pytest.mark.parametrize("second", ["code,name,2020", "code,name,2021", "id,town,tonnes"])
@pytest.mark.parametrize("between", [",,\nHarvest,,\n", "\n"])
def test_stacked_tables_are_asked_about(second, between):
    text = "Land,,\ncode,name,2020\n" + lines("{c},Town,{v}") + between + second + "\n"
    text += lines("{c},Town,{v}", range(5000, 5016))
    with pytest.raises(sel.InputError, match="2 tables") as raised:
        table(text)
    means = [table(text, header_row=int(row)).iloc[:, 2].mean() for row in raised.value.choices]
    assert means == [207.5, 5007.5]


def test_a_header_repeated_for_a_page_or_a_year_is_one_table():
    head, rows = "code,year,v\n", lines("{c},2019,{v}")
    assert len(table(head + rows + head + lines("{c},2020,{v}"))) == 32
    assert len(table(head + rows + "\n" + head + lines("9{c},2019,{v}"))) == 32


def test_a_second_header_needs_no_gap_before_it_but_rows_after_it():
    first = "code,name,2019\n" + lines("{c},Town,{v}")
    with pytest.raises(sel.InputError, match="2 tables"):
        table(first + first.replace("2019", "2020"))
    assert len(table(first + "\nSource,Office,see notes\nNote 1,revised in,2020\n")) >= 16


def test_a_first_row_with_no_key_is_data_above_more_years():
    assert len(table("id,opened,closed\n,2019,2020\n" + lines("{c},2001,2005"))) == 17


def test_tables_stacked_under_titles_alone_get_a_warning():
    rows = lines("{c},Town,{v}")
    assert "stacked_tables" in warnings_of(table(f"code,name,v\nLand,,\n{rows}Harvest,,\n{rows}"))


@pytest.mark.parametrize(
    ("head", "names"),
    [
        (";;Land;Water\n;;sq km;sq km\nXX;Country;49099,92;71,5\n", ["Land", "Water"]),
        (
            ";;Date;Date\n;;31.12.2020;31.12.2020\n;;Men;Women\nXX;Country;900;800\n",
            ["Men", "Women"],
        ),
        (";;People;People\n;;2019;2020\n", ["2019", "2020"]),
        (";;People;People\ncode;name;2019;2020\n", ["2019", "2020"]),
        ("code;name;People;\n;;Men;Women\n", ["People Men", "People Women"]),
        ("code;name;People;People\n;;2019;2020\n", ["People 2019", "People 2020"]),
    ],
)
def test_a_header_of_several_rows_names_its_columns(head, names):
    found = table("Table 1: residents;;;\n" + head + lines("{c};Town;{v};{v}"))
    assert list(found.columns[2:]) == names and not warnings_of(found)
    assert found[names[1]].tolist()[-16:] == list(range(200, 216))
    assert len(found) == 16 + ("XX" in head)


def test_years_that_span_their_columns_join_the_names_beneath():
    found = table(",2019,,2020,\ncode,Men,Women,Men,Women\n" + lines("{c},1,2,3,{v}"))
    assert list(found.columns) == ["code", "2019 Men", "2019 Women", "2020 Men", "2020 Women"]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["地区", "北京市", "天津市", "河北省", "山西省", "内蒙古自治区"]),
        ("big5", ["縣市", "臺北市", "新北市", "宜蘭縣", "花蓮縣"]),
        ("cp949", ["지역", "서울특별시", "부산광역시", "경기도", "강원도"]),
        ("cp932", ["都道府県", "北海道", "青森県", "東京都", "大阪府"]),
        ("euc_jp", ["都道府県", "北海道", "青森県", "東京都", "大阪府"]),
    ],
)
def test_east_asian_place_names_are_recognised(encoding, names):
    text = f"{names[0]},v\n" + "".join(f"{name},1.5\n" for name in names[1:])
    assert table(text.encode(encoding))[names[0]].tolist() == names[1:]


def test_merged_cells_hold_the_value_that_they_show():
    sheet = (book := openpyxl.Workbook()).active
    sheet["B2"] = "Rates by year"
    sheet.merge_cells("B2:D2")
    sheet.append([None, "code", "year", "rate"])
    for k, code in enumerate(CODES):
        for year in (2018, 2019, 2020):
            sheet.append([None, code, year, k + 0.5])
        sheet.merge_cells(f"B{4 + 3 * k}:B{6 + 3 * k}")
    book.save(content := io.BytesIO())
    found = table(content.getvalue(), "t.xlsx")
    assert found["code"].tolist() == list(np.repeat(CODES, 3))
    assert len(sel.join(AREAS, found, "code")) == 48


def test_a_header_merged_across_and_down_names_its_columns():
    sheet = (book := openpyxl.Workbook()).active
    sheet.append(["code", "Men", None, "Women", None])
    sheet.append([None, 2019, 2020, 2019, 2020])
    for cells in ("A1:A2", "B1:C1", "D1:E1"):
        sheet.merge_cells(cells)
    for k, code in enumerate(CODES):
        sheet.append([code, k, 1, 2, 3])
    book.save(content := io.BytesIO())
    found = table(content.getvalue(), "t.xlsx")
    assert list(found.columns) == ["code", "Men 2019", "Men 2020", "Women 2019", "Women 2020"]
    assert found["Men 2019"].tolist() == list(range(16))


def test_codes_and_round_numbers_are_kept_as_they_are():
    for codes in (["12E345", "123456"], ["12E4", "1234"], ["7", "1E400"]):
        assert table("id,v\n" + lines("{v},1", codes))["id"].tolist() == codes
    assert table("id,v\n1e5,1\n25,2\n")["id"].tolist() == [1e5, 25]
    for big in (100000, 10**7, -(10**9)):
        assert not warnings_of(table("id,v\n" + lines("{c},{v}", [*range(15), big])))


@pytest.mark.parametrize("suffix", ["gpkg", "parquet", "fgb", "geojson", "shp"])
def test_long_ids_survive_a_gap(suffix, tmp_path):
    ids = pd.array([None, *(2**53 + 1 + 2 * k for k in range(15))], "Int64")
    data, path = AREAS.assign(id=ids), tmp_path / f"a.{suffix}"
    if suffix == "parquet":
        pyarrow.parquet.write_table(
            pa.table({"code": CODES, "id": list(ids.to_numpy(object, na_value=None))}), path
        )
    else:
        data.to_file(path)
    found = sel.read_table(path).sort_values("code")["id"]
    assert [int(each) for each in found.dropna()] == list(ids[1:])


def test_shapes_that_contain_others_get_a_warning_until_they_are_filtered():
    upper = [shapely.box(0, 0, 2, 4), shapely.box(2, 0, 4, 4), shapely.box(0, 0, 4, 4)]
    columns = {"level": [3] * 16 + [2, 2, 1], "y": np.arange(19.0)}
    data = gpd.GeoDataFrame(columns, geometry=CELLS + upper, crs=AREAS.crs)

    def said(rows):
        return [n.text() for n in build_sample("y ~ 1", rows).notes if n.code == "nested_shapes"]

    [text] = said(pd.concat([data, data]))
    assert "3 shapes of 19" in text and "level == 3" in text
    assert not said(sel.keep_rows(data, "level == 3"))
    enclave = data[:17].set_geometry([*CELLS, shapely.box(0.4, 0.4, 0.6, 0.6)], crs=AREAS.crs)
    assert not said(enclave)


def test_many_rows_without_a_location_are_a_warning(read_text):
    for gaps, expected in [(1, []), (6, ["much_lost"])]:
        rows = [",,1"] * gaps + [f"9.{k}5,50.{k}5,1" for k in range(10)]
        assert warnings_of(read_text("\n".join(["lon,lat,v", *rows]))) == expected


@pytest.mark.parametrize(
    ("key", "warned"),
    [("{} Town A", False), ("Town A ({})", False), ("{}.0", False), ("DE{}", True), ("{}7", True)],
)
def test_a_code_with_something_more_is_matched(key, warned):
    rows = pd.DataFrame({"area": [key.format(code) for code in CODES], "v": range(16)})
    joined = sel.join(AREAS, rows[::-1], "code", "area")
    assert joined["v"].tolist() == list(range(16)) and bool(warnings_of(joined)) == warned


def test_counties_are_not_matched_to_a_coarser_code():
    rows = pd.DataFrame({"area": ["0100", "0101", "0102", "0103"], "v": range(4)})
    with pytest.raises(sel.InputError, match="No key matches"):
        sel.join(AREAS, rows, "code", "area")


def test_a_grouped_table_joins_by_its_index_and_stays_whole():
    rows = pd.DataFrame({"code": CODES[:12] * 2, "since": np.repeat([-1, 0], 12), "v": range(24)})
    joined = sel.join(AREAS, rows.groupby(["code", "since"]).sum(), "code")
    assert joined["v"].sum() == 276 and not warnings_of(joined)
    assert build_sample("v ~ i(since, ref=0)", joined).terms == ("Intercept", "since::-1")


@pytest.mark.parametrize(
    ("keys", "warned"),
    [([*CODES[:5], "XX"], True), ([*CODES, "XX"], False), ([*CODES, *"ABCDEF"], True)],
)
def test_rows_of_the_table_that_are_lost_are_a_warning_if_they_may_matter(keys, warned):
    joined = sel.join(AREAS, pd.DataFrame({"code": keys, "v": 1.5}), "code")
    assert warnings_of(joined) == ["table_rows_unmatched"] * warned
