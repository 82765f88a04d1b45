"""`sel.regress` when a regressor is not exact: with its noise known, and unknown."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial import KDTree

import spatialel as sel
from benchmarks.evidence.cells import load, save, spans
from benchmarks.evidence.real_maps import FRESH, RealMap, real_map
from benchmarks.evidence.untidy import outcome, placebo, regions
from spatialel.simulation.walks import random_walk
from spatialel.space.locations import locate

RUNS, NOISE = 500, 0.1
KNOWN = ("Known noise, 10 or 25%", "Known noise in a control; no effect")
DESIGNS = (
    *KNOWN,
    "An exact walk",
    "A walk with 10% noise",
    "A real variable with 10% noise",
    "A region's mean, or a station's value",
)


def walk(home: RealMap, rng: np.random.Generator) -> np.ndarray:
    return stats.zscore(random_walk(locate(home.data)).draw(1, int(rng.integers(2**31)))[:, 0])


def with_noise(values: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    return values + np.sqrt(share / (1 - share)) * rng.normal(size=len(values))


def coarse(home: RealMap, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if rng.random() < 0.5:
        return pd.Series(values).groupby(regions(home, 20, rng)).transform("mean").to_numpy()
    stations = rng.choice(len(values), 20, replace=False)
    return values[stations][KDTree(home.plane[stations]).query(home.plane)[1]]


def run(design: str, home: RealMap, rng: np.random.Generator) -> list[float]:
    """The slope is 1. The errors are one of the map's own variables, half as large as x."""
    real = design.startswith("A real") or (design in KNOWN and rng.random() < 0.5)
    exact, errors = (placebo if real else walk)(home, rng), outcome(home, rng) / 2
    data, truth = home.data.assign(y=exact + errors), 1.0
    share, options = rng.choice([NOISE, 0.25]) if design == KNOWN[0] else NOISE, {}
    data = data.assign(se=np.sqrt(share / (1 - share)), x=with_noise(exact, share, rng))
    formula = "y ~ x"
    if design == KNOWN[0]:
        options = {"measurement_error": {"x": "se"}}
    elif design == KNOWN[1]:
        data, truth = data.assign(c=data["x"], x=exact + walk(home, rng)), 0.0
        formula, options = "y ~ x + c", {"measurement_error": {"c": "se"}, "terms": ["x"]}
    elif design.startswith("An exact"):
        data = data.assign(x=exact)
    elif design.startswith("A region"):
        data = data.assign(x=coarse(home, exact, rng))
    try:
        result = sel.regress(formula, data, **options)
    except sel.InputError:
        return [np.nan] * 4 + [1]
    row = result.frame(0.95).loc["x"]
    missed = not row["lower"] <= truth <= row["upper"]
    codes = [] if design in KNOWN else [n.code for n in result.note_records() if n.is_warning]
    warned = bool({"scales_differ", "constant_over_patches"} & set(codes))
    return [not missed, warned, missed and not warned, row["estimate"], 0]


def measure(design: str, name: str, runs: int = RUNS, seed: int = 0) -> dict[str, Any]:
    home, rng = real_map(name), np.random.default_rng([seed, len(design), len(name)])
    found = np.array([run(design, home, rng) for _ in range(runs)], dtype=float)
    covers, warns, silent, _, refused = 100 * np.nanmean(found, axis=0)
    return {
        "design": design,
        "map": name,
        "runs": runs,
        "median": np.nanmedian(found[:, 3]),
        "covers_pct": covers,
        "warns_pct": np.nan if design in KNOWN else warns,
        "silent_misses_pct": silent,
        "refused_pct": refused,
    }


def section() -> str:
    cells = [measure(design, name) for design in DESIGNS for name in FRESH]
    save("noisy_regressors", pd.DataFrame(cells))
    return summary()


def summary() -> str:
    headings = {
        "design": "x",
        "median": "Median estimate",
        "covers_pct": "Covers",
        "warns_pct": "Warns",
        "silent_misses_pct": "Misses with no warning",
        "refused_pct": "Refused",
    }
    return spans(load("noisy_regressors"), "design", headings)
