import pytest

MODEL = ("regress", "example:columbus", "--formula", "crime ~ inc")


def test_the_map_and_a_chart_go_to_their_own_files(run_command, tmp_path):
    figure, chart = tmp_path / "map.svg", tmp_path / "chart.svg"
    run = run_command(*MODEL, "--map", figure, "--map-layer", "Local residual", "--out", chart)
    assert run.code == 0
    assert "Local residual" in figure.read_text(encoding="utf-8")
    assert "Nearby places" in chart.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--map-layer", "crime"], "needs --map"),
        (["--map", "a.svg", "--out", "a.svg"], "its own file"),
    ],
)
def test_flags_that_conflict_are_refused(run_command, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    run = run_command(*MODEL, *flags)
    assert (run.code, message in run.err) == (2, True)
