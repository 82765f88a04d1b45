import subprocess
import sys
from pathlib import Path

import pytest

import spatialel as sel

REFERENCE = (Path(__file__).parent.parent / "docs" / "reference.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", sel.__all__)
def test_each_public_name_exists_and_is_documented(name):
    assert getattr(sel, name).__doc__
    assert f"`{name}`" in REFERENCE


def test_the_command_starts_without_the_slow_imports():
    code = "import sys, spatialel.cli.entry; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numba", "libpysal", "formulaic", "streamlit", "geopandas"} & set(loaded)
