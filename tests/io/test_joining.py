import json

import numpy as np
import pandas as pd
import pytest

import spatialel as sel
from spatialel.core.provenance import provenance
from spatialel.core.uploads import Upload
from tests.layouts import points


@pytest.fixture
def areas():
    codes = ["01001", "01003", "01005", "01007", "01009"]
    data = points(np.c_[range(5), range(5)], fips=codes, id=range(1, 6))
    return data.set_axis(["a", "a", "b", "c", "d"])


@pytest.mark.parametrize("spell", [int, float, "{:05d}".format, " {} ".format])
def test_keys_match_however_they_are_spelled(areas, spell):
    table = pd.DataFrame(
        {"GEOID": map(spell, [1009, 1001, 1005, 1003, 1007]), "v": [9, 1, 5, 3, 7]}
    )
    for joined in (sel.join(areas, table, "fips", "geoid"), sel.join(areas, table)):
        assert joined["v"].tolist() == [1, 3, 5, 7, 9]
        assert joined.index.equals(areas.index) and joined.geometry.equals(areas.geometry)
    assert "v" not in areas and not areas.attrs


def test_the_report(areas, notes):
    table = pd.DataFrame(
        {"fips": [1001, 1001, 1003, 1003, 1005, 1009, 2000, None], "v": [1, 1, 2, 3, 5, 9, 0, 0]}
    )
    joined = sel.join(areas, table, "fips")
    np.testing.assert_array_equal(joined["v"], [1, np.nan, 5, np.nan, 9])
    for part in [
        "3 of 5 rows matched",
        "no match for 1 row, whose new columns are missing: '01007'",
        "2 rows of the table that matched nothing: '(empty)', '2000'",
        "repeated keys and different values: '1003'",
        "repeated another exactly: '1001'",
    ]:
        assert part in notes(joined)


def test_zeros_and_case_are_kept_where_they_tell_keys_apart():
    data = points(np.eye(4, 2), key=["01", "001", "a", "A"])
    table = pd.DataFrame({"key": ["A", "a", "001", "01"], "v": [4, 3, 2, 1]})
    assert sel.join(data, table)["v"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("table", "on", "message"),
    [
        ({"row": [1, 2, 3, 4, 5], "v": list("abcde")}, None, "not clear which columns"),
        ({"fips": [7, 8]}, "fips", "No key matches"),
        ({"fips": [1001]}, "flips", "Did you mean 'fips'"),
    ],
)
def test_refusals(areas, table, on, message):
    with pytest.raises(sel.InputError, match=message):
        sel.join(areas, pd.DataFrame(table), on)


def test_a_file_is_joined_from_python_and_the_command(tmp_path, run_command):
    path = tmp_path / "rates.csv"
    path.write_text("County;pctpov\n13003;2,5\n13001;-1\n")
    joined = sel.join(sel.example("georgia"), path, missing=-1)
    np.testing.assert_array_equal(joined["pctpov_table"][:3], [np.nan, 2.5, np.nan])
    arguments = {"table": str(path), "on": "fips", "table_on": "County", "missing": ["-1"]}
    assert joined.attrs["source"]["steps"] == [{"function": "join", "arguments": arguments}]
    done = run_command(
        "info", "example:georgia", "--join", path, "--join-option", "missing=-1", "--json"
    )
    assert json.loads(done.out)["notes"] == list(joined.attrs["notes"])


def codes(data):
    return {note.code: note.is_warning for note in provenance(data).notes}


@pytest.fixture
def counties():
    state, county = ["01", "01", "11", "11"], ["001", "011", "001", "011"]
    whole = [a + b for a, b in zip(state, county, strict=True)]
    columns = {"OBJECTID": [1, 2, 3, 4], "STATEFP": state, "COUNTYFP": county, "GEOID": whole}
    return points(np.c_[range(4), range(4)], **columns)


@pytest.mark.parametrize("prefix", ["0500000US", "05000US", "050XX00US"])
def test_a_prefixed_census_id_is_preferred_to_a_row_counter(counties, prefix):
    ids = [prefix + code for code in counties["GEOID"][::-1]]
    table = pd.DataFrame(
        {"OBJECTID": range(1, 6), "GEO_ID": [*ids, "0400000US01"], "v": [3, 2, 1, 0, 9.5]}
    )
    assert sel.join(counties, table)["v"].tolist() == [0, 1, 2, 3]
    with pytest.raises(sel.InputError, match="No key matches"):
        sel.join(counties.assign(zcta="8600000US" + counties["GEOID"]), table, "zcta", "GEO_ID")


def test_a_row_counter_is_a_last_resort_with_a_warning(counties):
    table = pd.DataFrame({"OBJECTID": [1, 2, 3, 4], "v": [0.5, 1.5, 2.5, 3.5]})
    assert codes(sel.join(counties, table))["joined_by_counter"]
    with pytest.raises(sel.InputError, match="'GEOID' with 'fips'"):
        sel.join(counties, table.assign(fips=[1011, 1001, 7001, 7003]))


@pytest.mark.parametrize(
    "key",
    [
        {},
        {"on": ["STATEFP", "COUNTYFP"], "table_on": ["state", "county"]},
        {"on": "GEOID", "table_on": "state,county"},
    ],
)
def test_a_key_in_several_columns(counties, key):
    table = pd.DataFrame(
        {"SizeRank": range(1, 5), "state": [11, 11, 1, 1], "county": [11, 1, 11, 1]}
    )
    assert sel.join(counties, table, **key)["SizeRank"].tolist() == [4, 3, 2, 1]


def test_eurostats_packed_column():
    text = (
        b"freq,unit,geo\\TIME_PERIOD\t2020 \t2021 \nA,PC,XA12\t: c\t4.7 p\nA,PC,XA11\t5.3 \t1.5 \n"
    )
    joined = sel.join(points(np.eye(2), NUTS_ID=["XA11", "XA12"]), Upload("e.tsv", text))
    assert joined["2021"].tolist() == [1.5, 4.7] and joined["unit"].tolist() == ["PC", "PC"]


def test_accents_are_ignored_unless_they_tell_names_apart():
    data = points(np.eye(4, 2), name=["São Brás", "Łódź", "Paraná", "Paranã"])
    table = pd.DataFrame({"town": ["LODZ", "SAO BRAS", "PARANA", "Paranã"], "v": [2, 1, 3, 4]})
    joined = sel.join(data, table, "name", "town")
    np.testing.assert_array_equal(joined["v"], [1, 2, np.nan, 4])
    assert "accents_ignored" in codes(joined)


@pytest.fixture
def years():
    fips = [11001, 1001, 1011] * 3
    return pd.DataFrame(
        {"fips": fips, "year": np.repeat([2018, 2019, 2020], 3), "v": np.arange(9) + 0.5}
    )


def test_a_long_table_gives_a_row_for_each_of_its_rows(counties, years):
    joined = sel.join(counties, years)
    expected = counties.assign(fips=counties["GEOID"].astype(int)).merge(years, "left", "fips")
    expected["year"] = expected["year"].astype("Int64")
    pd.testing.assert_frame_equal(
        joined[["GEOID", "year", "v", "geometry"]], expected[["GEOID", "year", "v", "geometry"]]
    )
    assert "fips" in joined and codes(joined) == {
        "joined": False,
        "long_join": False,
        "rows_unmatched": False,
    }
    again = sel.join(joined, years, ["GEOID", "year"], ["fips", "year"])
    assert again["v_table"].equals(again["v"])
    with pytest.raises(sel.InputError, match="counted more than once"):
        sel.join(joined, years, "GEOID", "fips")


def test_long_keeps_households_that_are_few_or_alike(counties):
    homes = pd.DataFrame({"GEOID": [1001, 1001, 1011, 11001, 11011], "size": [2, 2, 3, 4, 5]})
    assert sel.join(counties, homes, "GEOID")["size"].tolist() == [2, 3, 4, 5]
    assert sel.join(counties, homes, "GEOID", long=True)["size"].tolist() == [2, 2, 3, 4, 5]


def test_the_command_joins_a_long_table_by_several_columns(tmp_path, run_command):
    (path := tmp_path / "t.csv").write_text("a,b,v\n13,1,1.5\n13,1,2.5\n13,3,3.5\n")
    keys = ["--on", "fips", "--table-on", "a", "--table-on", "b", "--long"]
    done = run_command("info", "example:georgia", "--join", path, *keys, "--json")
    assert json.loads(done.out)["n"] == 160
