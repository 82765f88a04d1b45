import gc
import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import spatialel as sel
from spatialel.cli.entry import main

# What --fast leaves out: the app, the files that it reads and writes, and the longer simulations.
BEYOND_THE_CORE = (
    "spatialel",
    *(f"tests/{folder}" for folder in ("benchmarks", "browser", "cli", "plot", "teaching", "ui")),
    *(f"tests/test_{name}.py" for name in ("docs", "typing", "wheel")),
    "tests/exports",
    "tests/io",
    "tests/methods/block_el/test_api.py",
    "tests/methods/block_el/test_calibration.py",
    "tests/methods/block_el/test_estimates.py",
    "tests/methods/penalized_el",
    "tests/methods/sar_el/test_sar_api.py",
    "tests/methods/sar_el/test_sar_coverage.py",
    "tests/methods/sar_el/test_spline_api.py",
    "tests/methods/scpc/test_robustness.py",
    "tests/methods/spatial_model/test_spillovers.py",
    "tests/methods/test_by_region.py",
    "tests/methods/test_benchmark.py",
    "tests/released",
    "tests/simulation",
)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """Values from peers and from literal evaluations; each entry names its source."""
    return json.loads((Path(__file__).parent / "reference.json").read_text(encoding="utf-8"))


@pytest.fixture
def columbus():
    return sel.example("columbus")


@pytest.fixture
def run_command(capsys):
    """Run `spatialel ARGUMENTS` in this process and return its exit code, out and err."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err)

    return run


def pytest_addoption(parser):
    parser.addoption("--fast", action="store_true", help="run only the core of the suite")


def pytest_ignore_collect(collection_path, config):
    path = collection_path.relative_to(config.rootpath).as_posix()
    return True if config.getoption("--fast") and path.startswith(BEYOND_THE_CORE) else None


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all the modules that the tests import


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped in CI: {report.longrepr}"
    return report
