import re
import subprocess
import sys
from pathlib import Path

import pytest

import spatialel as sel
from spatialel.core.catalog import ANALYSES

REFERENCE = (Path(__file__).parent.parent / "docs" / "reference.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", sel.__all__)
def test_each_public_name_exists_and_is_documented(name):
    assert getattr(sel, name).__doc__
    assert f"`{name}`" in REFERENCE


def test_the_command_starts_without_the_slow_imports():
    code = "import sys, spatialel.cli.entry; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "libpysal", "formulaic", "streamlit", "geopandas"} & set(loaded)


@pytest.mark.parametrize("name", ANALYSES)
def test_each_analysis_has_a_command_and_references(name, run_command):
    assert "--json" in run_command(name.replace("_", "-"), "--help").out
    assert re.search(r"\(\d{4}", getattr(sel, name).__doc__)
