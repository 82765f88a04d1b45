"""How long a coverage study takes."""

from collections.abc import Callable
from typing import Any

import geopandas as gpd
import numpy as np

import spatialel as sel
from benchmarks.pages import markdown_table
from benchmarks.timing import measure

CASES = [
    ("chetty_zones", "am ~ gini + fracsm", "exponential", 500),
    ("chetty_zones", "am ~ gini + fracsm", "all", 500),
    ("elect80", "pc_turnout ~ pc_college + pc_income", "exponential", 500),
    ("lucas_houses", "price ~ tla + yrbuilt", "exponential", 500),
    ("uniform points", "y ~ 1", "exponential", 200),
]
UNIFORM_POINTS = 200_000


def prepare(name: str, formula: str, errors: str, replications: int) -> Callable[[], Any]:
    sel.coverage("pc_turnout ~ pc_income", sel.example("elect80"), replications=2)
    if name == "uniform points":
        x, y, outcome = np.random.default_rng(0).random((3, UNIFORM_POINTS))
        data = gpd.GeoDataFrame({"y": outcome}, geometry=gpd.points_from_xy(x, y))
    else:
        data = sel.example(name)

    def work() -> int:
        study = sel.coverage(formula, data, errors=errors, replications=replications)
        study.table()
        return study.n

    return work


def section() -> str:
    rows = []
    for name, formula, errors, replications in CASES:
        seconds, megabytes, n = measure(prepare, name, formula, errors, replications, repeats=1)
        model = [name, f"{n:,}", f"`{formula}`", errors, replications]
        rows.append([*model, f"{seconds:.1f}", f"{megabytes:,.0f}"])
    header = ["Data", "n", "Formula", "Errors", "Replications", "Seconds", "Memory (MB)"]
    return (
        "`sel.coverage` with all five methods and every coefficient, on local threads. The "
        "replications are for each kind of error, and `all` is seven kinds.\n\n"
        + markdown_table(header, rows)
    )
