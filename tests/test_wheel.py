"""A wheel holds everything that the command and the app need, away from the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent


def test_a_wheel_works_from_any_folder(tmp_path):
    [wheel] = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    bundle = tmp_path / "site" / "spatialel" / "_bundle"
    pages = [f"pages/{page.name}" for page in (ROOT / "pages").glob("*.py")]
    for needed in ["app.py", ".streamlit/config.toml", "assets/leaflet/leaflet.js", *pages]:
        assert (bundle / needed).is_file()

    def run(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert run("-c", "from spatialel.core.resources import ROOT; print(ROOT)").strip() == str(
        bundle
    )
    printed = run("-m", "spatialel", "scpc", "example:columbus", "--formula", "crime ~ 1", "--json")
    assert json.loads(printed)["n"] == 49
