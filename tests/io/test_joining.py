import json

import numpy as np
import pandas as pd
import pytest

import spatialel as sel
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
        ({"fips": [1001, 1001], "year": [1, 2]}, "fips", "several rows for most keys"),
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
