import json
import runpy

import pytest

import spatialel as sel


def test_columns_and_filters_reach_the_result_and_its_script(run_command, columbus, tmp_path):
    edits = ["--add-column", "r = hoval/inc", "--add-column", "big=r >= 2"]
    edits += ["--keep-rows", "big", "--filter", "inc > 5"]
    script = tmp_path / "again.py"
    run = run_command(
        "scpc", "example:columbus", *edits, "--formula", "r ~ 1", "--json", "--out", script
    )
    assert run.code == 0, run.err
    mean = columbus.eval("r = hoval / inc").query("r >= 2 and inc > 5")["r"].mean()
    assert json.loads(run.out)["terms"][0]["estimate"] == pytest.approx(mean)
    assert runpy.run_path(str(script))["table"]["estimate"].iloc[0] == pytest.approx(mean)


def test_a_key_is_computed_before_the_join(run_command, tmp_path):
    fips = sel.example("georgia")["fips"]
    rows = [f"GA{code}x,{k % 3 or '-'}" for k, code in enumerate(fips)]
    (table := tmp_path / "t.csv").write_text("\n".join(["area,v", *rows]))
    flags = ["--join", table, "--on", "fips", "--table-on", "key", "--join-option", "dash=zero"]
    flags += ["--add-column", "key=substr(area, 3, 7)", "--formula", "v ~ 1", "--json"]
    run = run_command("scpc", "example:georgia", *flags, "--out", tmp_path / "again.py")
    assert run.code == 0, run.err
    assert json.loads(run.out)["terms"][0]["estimate"] == pytest.approx(1)
    assert runpy.run_path(str(tmp_path / "again.py"))["result"].n == 159


@pytest.mark.parametrize("setting", ["hoval/inc", "inc >= 3", "inc==3"])
def test_a_column_needs_a_name(run_command, setting):
    run = run_command("info", "example:columbus", "--add-column", setting)
    assert run.code != 0 and "rate=cases/pop" in run.err
