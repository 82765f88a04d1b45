"""Whatever a release offered still works. Later releases may add to it, and take nothing away.

Numbers are held to 1e-5. Those that are simulated in single precision differ between kinds of
processor by more, so a release's folder may hold what that release gives on another kind.
"""

import json
import runpy
import shlex
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import spatialel as sel
from tests.released import surface, vocabulary

RELEASES = {
    path.parent.name: json.loads(path.read_text("utf-8"))
    for path in sorted(surface.HERE.glob("*/surface.json"))
}
PROCESSOR = surface.processor()
SIMULATED = ("block_el", "block-el", "compare", "coverage", "placebo", "hot_spots", "hot-spots")

for release, was in RELEASES.items():
    if (own := surface.HERE / release / str(PROCESSOR) / "terms.json").exists():
        for part, cases in json.loads(own.read_text("utf-8")).items():
            for name, terms in cases.items():
                was[part][name]["terms"] = terms


def tolerance(release, name):
    elsewhere = RELEASES[release].get("processor", PROCESSOR) != PROCESSOR
    return 2e-2 if elsewhere and name.startswith(SIMULATED) else 1e-5


def recorded(part):
    cases = [(r, name, was) for r, s in RELEASES.items() for name, was in s[part].items()]
    ids = [f"{release}-{name[:40]}" for release, name, _ in cases]
    return pytest.mark.parametrize(("release", "name", "was"), cases, ids=ids)


@pytest.fixture(autouse=True)
def beside_the_releases_files(release, monkeypatch):
    monkeypatch.chdir(surface.HERE / release)


def assert_takes(function, old):
    """Every call that the `old` parameters allowed means the same now."""
    new = surface.parameters(function)
    positional = [p for p in old if p[1].startswith("POSITIONAL")]
    assert new[: len(positional)] == positional
    assert [p for p in old if p not in new] == []
    assert [p for p in new if p not in old and p[2] is None and "VAR" not in p[1]] == []


def assert_has(value, members):
    for member, old in members.items():
        assert hasattr(value, member)
        if old is not None:
            assert_takes(getattr(value, member), old)


def assert_holds(now, was, rel):
    assert set(was["keys"]) <= set(now["keys"])
    for new, old in zip(now["terms"], was["terms"], strict=True):
        for key, value in old.items():
            floor = 1e-9 if rel == 1e-5 else rel / 10
            close = pytest.approx(value, rel=rel, abs=floor) if isinstance(value, float) else value
            assert new[key] == close


@recorded("names")
def test_public_names_keep_their_arguments_and_defaults(release, name, was):
    assert name in sel.__all__
    if "bases" in was:
        assert set(was["bases"]) <= set(surface.describe_name(getattr(sel, name))["bases"])
    else:
        assert_takes(getattr(sel, name), was["parameters"])


@recorded("results")
def test_results_keep_their_members_numbers_and_codes(release, name, was):
    result = surface.ANALYSES[name]()
    now = surface.describe_result(result)
    assert_holds(now, was, tolerance(release, name))
    assert now["columns"] == was["columns"]
    assert set(was["mapped"]) <= set(now["mapped"])
    assert {type(note) for note in result.notes} <= {str}
    # A note may be reworded, or fire at other times. If it still says the same, its code stays.
    same = was["notes"].keys() & now["notes"].keys()
    assert {text: now["notes"][text] for text in same} == {t: was["notes"][t] for t in same}
    assert_has(result, RELEASES[release]["members"][name])


@pytest.mark.parametrize("release", RELEASES)
def test_other_objects_keep_their_members(release):
    for name, value in surface.others().items():
        assert_has(value, RELEASES[release]["members"].get(name, {}))


@pytest.mark.parametrize("release", RELEASES)
def test_notes_keep_their_codes_and_links_their_names(release):
    was = RELEASES[release]
    assert {*was["codes"], *was.get("link_names", ())} - vocabulary.literals() == set()


@recorded("results")
def test_exported_scripts_still_pass_their_own_check(release, name, was, tmp_path):
    own = Path(str(PROCESSOR), f"{name}.py.txt")
    source = (own if own.exists() else Path(own.name)).read_text("utf-8")
    script = tmp_path / "script.py"
    script.write_text(source.replace(", 1e-5, ", f", {tolerance(release, name)}, "), "utf-8")
    assert list(runpy.run_path(script)["table"].columns) == was["columns"]


@recorded("flags")
def test_commands_keep_their_flags(release, name, was, run_command, monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 300)
    monkeypatch.setenv("COLUMNS", "300")
    assert set(was) <= set(surface.flags_in(run_command(name, "--help").out))


@recorded("commands")
def test_commands_keep_their_json(release, name, was, run_command):
    ran = run_command(*shlex.split(name), "--json")
    assert ran.code == 0, ran.err
    assert_holds(surface.describe_json(json.loads(ran.out)), was, tolerance(release, name))


@pytest.mark.parametrize("release", RELEASES)
def test_pages_keep_their_urls(release, monkeypatch):
    import streamlit as st

    offered, navigation = [], st.navigation

    def noting(menu, **options):
        offered.extend(page.url_path or "home" for pages in menu.values() for page in pages)
        return navigation(menu, **options)

    monkeypatch.setattr(st, "navigation", noting)
    AppTest.from_file(surface.HERE.parent.parent / "app.py", default_timeout=180).run()
    assert set(RELEASES[release]["pages"]) <= set(offered)
