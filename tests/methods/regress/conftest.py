import json
from pathlib import Path

import pytest

import spatialel as sel


@pytest.fixture(scope="session")
def peers():
    return json.loads((Path(__file__).parent / "reference.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def maps():
    zones = sel.example("chetty_zones")
    return {
        "chetty_zones": zones[~zones["state"].isin(["AK", "HI"])],
        "elect80": sel.example("elect80"),
    }
