import json

import pandas as pd
import pytest

import spatialel as sel

MODEL = ("--formula", "crime ~ inc")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_files_are_saved_while_standard_output_stays_json(run_command, tmp_path):
    names = ["table.csv", "table.tex", "map.gpkg", "chart.svg", "again.py"]
    flags = [f"--out={name}" for name in names] + ["--report", "report.html", "--level", "0.9"]
    run = run_command("scpc", "example:columbus", *MODEL, "--json", *flags)
    assert run.code == 0, run.err
    lower = [term["lower"] for term in json.loads(run.out)["terms"]]
    assert pd.read_csv("table.csv")["lower"].tolist() == pytest.approx(lower)
    assert {path.name for path in tmp_path.iterdir()} == {*names, "report.html"}
    assert run.err.count("Wrote ") == 6


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "table.doc"], "must end in"),
        (["--report", "report.pdf"], "'.html'"),
        (["--out", "fine.csv", "--out", "absent/table.csv"], "no folder"),
        (["--out", "./towns.csv"], "is an input"),
        (["--chart", "Intervals", "--out", "table.csv"], "--chart needs"),
    ],
)
def test_bad_files_are_refused_before_any_work(flags, message, run_command, tmp_path, monkeypatch):
    (tmp_path / "towns.csv").write_text("x,y\n")
    monkeypatch.setattr(sel, "read", lambda *_, **__: pytest.fail("read the data"), raising=False)
    run = run_command("scpc", "towns.csv", *MODEL, *flags)
    assert (run.code, run.out) == (2, "")
    assert message in run.err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("towns.csv", "x,y\n")
    ]


def test_a_late_refusal_loses_nothing_else(run_command, tmp_path):
    flags = ["--out", "chart.png", "--chart", "Absent", "--out", "table.md"]
    run = run_command("scpc", "example:columbus", *MODEL, *flags)
    assert run.code == 2
    assert "chart.png was not written" in run.err
    assert "Intercept" in run.out
    assert [path.name for path in tmp_path.iterdir()] == ["table.md"]
