import json

import pytest

import spatialel as sel
from spatialel.io.examples import EXAMPLES


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_reads_without_a_warning(name, notes):
    data = sel.example(name)
    assert {EXAMPLES[name].outcome, *EXAMPLES[name].regressors} <= set(data.select_dtypes("number"))
    assert "Warning" not in notes(data) and data.attrs["source"] == {"example": name}


def test_info(run_command):
    facts = json.loads(run_command("info", "example:georgia", "--json").out)
    assert (facts["n"], facts["crs"], facts["geometry"]) == (159, "EPSG:26716", "MultiPolygon")
    assert facts["columns"][:2] == ["fips", "totpop90"]


def test_info_prints_the_check_up(run_command, tmp_path):
    boxes = [f'"POLYGON (({x} 0, {x + 1} 0, {x + 1} 1, {x} 1, {x} 0))"' for x in (0, 1, 5)]
    (tmp_path / "a.csv").write_text("name,v,wkt\nA,1,{}\nB,,{}\nC,3,{}".format(*boxes))
    printed = run_command("info", tmp_path / "a.csv").out
    for part in ["3 (Polygon)", "v (1)", "1 island (no neighbours): 'C'", "no basemap"]:
        assert part in printed


def test_flags_settle_what_the_message_asks(run_command, tmp_path):
    (tmp_path / "a.csv").write_text("lon;lat;v\n37;-122;1,250\n38;-121;-9")
    flags = []
    for flag, value in [("decimal", [","]), ("swap", [])]:
        refused = run_command("info", tmp_path / "a.csv", *flags)
        assert refused.code == 2 and f"option {flag}" in refused.err and not refused.out
        flags += [f"--{flag}", *value]
    assert "v (1)" in run_command("info", tmp_path / "a.csv", *flags, "--missing", "-9").out


def test_an_untidy_file_gives_the_result_of_a_clean_one(run_command, tmp_path):
    table = sel.example("elect80").drop(columns="geometry").iloc[::50, :5]
    table.columns = ["fips", "lon", "lat", "turnout", "class"]
    table.to_csv(tmp_path / "clean.csv", index=False)
    untidy = table.rename(columns=lambda name: f" {name.upper()}").to_csv(sep=";", decimal=",")
    (tmp_path / "untidy.csv").write_text(f"Turnout\n\n{untidy}", encoding="utf-16")
    clean, other = (
        json.loads(
            run_command("scpc", tmp_path / name, "--formula", "turnout ~ class", "--json").out
        )
        for name in ("clean.csv", "untidy.csv")
    )
    assert [t["lower"] for t in other["terms"]] == [t["lower"] for t in clean["terms"]]
