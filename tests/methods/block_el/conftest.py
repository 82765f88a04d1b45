import pytest

import spatialel as sel


@pytest.fixture
def wheat():
    return sel.example("wheat")


@pytest.fixture
def zones():
    return sel.example("chetty_zones").dropna(subset=["am", "gini", "fracsm"])


@pytest.fixture
def plain_el():
    """Each row as its own block, which is what statsmodels computes."""
    return {"blocks": sel.LatticeBlocks(size=1), "calibration": "chi2"}
