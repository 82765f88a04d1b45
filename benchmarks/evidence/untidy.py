"""`sel.regress` on real maps with untidy data: placebos, and coverage of a real effect."""

from collections.abc import Callable
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial import KDTree
from scipy.special import expit

import spatialel as sel
from benchmarks.evidence.cells import load, save, span
from benchmarks.evidence.real_maps import FRESH, RealMap, real_map, unrelated_variable
from benchmarks.pages import markdown_table

RUNS, PERIODS, SLOPE = 500, 4, 0.5


class Case(NamedTuple):
    formula: str
    data: gpd.GeoDataFrame
    options: dict[str, Any]
    truth: float


def outcome(home: RealMap, rng: np.random.Generator) -> np.ndarray:
    """One of the map's own variables, standardised, with either sign."""
    values = home.data[rng.choice(home.variables)].to_numpy(dtype=float)
    return stats.zscore(values) * rng.choice([-1, 1])


def placebo(home: RealMap, rng: np.random.Generator) -> np.ndarray:
    return stats.zscore(unrelated_variable(home, rng))


def regions(home: RealMap, count: int, rng: np.random.Generator) -> np.ndarray:
    """The cells around so many of the places, drawn at random."""
    return KDTree(home.plane[rng.choice(len(home.plane), count, False)]).query(home.plane)[1]


def populations(home: RealMap, rng: np.random.Generator) -> np.ndarray:
    """Lognormal, with a standard deviation of 1.3 in logarithms, partly in a real map's pattern."""
    pattern = stats.norm.ppf(stats.rankdata(unrelated_variable(home, rng)) / (len(home.plane) + 1))
    return np.exp(1.3 * (pattern + rng.normal(size=len(pattern))) / np.sqrt(2))


def logit(home: RealMap, rng: np.random.Generator, slope: float) -> Case:
    """The real variable's ranks are the uniform draws, so P(y = 1 | x) is logistic over the map."""
    x = placebo(home, rng).clip(-4, 4)
    uniform = stats.rankdata(outcome(home, rng) + 1e-9 * rng.random(len(x))) / (len(x) + 1)
    y = uniform < expit(rng.uniform(-1.5, 0) + slope * x)
    return Case("y ~ x", home.data.assign(x=x, y=y.astype(int)), {"model": "logit"}, slope)


def poisson(home: RealMap, rng: np.random.Generator, slope: float) -> Case:
    x, population = placebo(home, rng).clip(-4, 4), populations(home, rng)
    group = regions(home, 10, rng)
    index = slope * x + 0.5 * outcome(home, rng).clip(-4, 4) + 0.5 * rng.normal(size=10)[group]
    y = rng.poisson(rng.choice([2, 20, 200]) * population * np.exp(index))
    data = home.data.assign(x=x, y=y, pop=population, group=group)
    return Case("y ~ x + exposure(pop) | group", data, {"model": "poisson"}, slope)


def weighted(home: RealMap, rng: np.random.Generator, slope: float) -> Case:
    x = placebo(home, rng)
    data = home.data.assign(x=x, y=slope * x + outcome(home, rng), w=populations(home, rng))
    return Case("y ~ x", data, {"weights": "w"}, slope)


def uneven_effect(home: RealMap, rng: np.random.Generator, slope: float) -> Case:
    """The effect is 1 in the most populous tenth, and 0 elsewhere."""
    x, w = placebo(home, rng), populations(home, rng)
    effects = (w > np.quantile(w, 0.9)).astype(float)
    data = home.data.assign(x=x, y=effects * x + outcome(home, rng), w=w)
    return Case("y ~ x", data, {"weights": "w"}, np.average(effects, weights=w))


def panel(home: RealMap, rng: np.random.Generator, slope: float) -> gpd.GeoDataFrame:
    """Each period has another of the map's variables, and another placebo."""
    year, place = np.divmod(np.arange(PERIODS * len(home.plane)), len(home.plane))
    names = rng.choice(home.variables, PERIODS, replace=False)
    errors = stats.zscore(home.data[names].to_numpy(dtype=float)).T.ravel()
    x = np.concatenate([placebo(home, rng) for _ in range(PERIODS)])
    shapes = home.data[["geometry"]].iloc[place]
    return shapes.assign(place=place, year=2000 + year, x=x, y=slope * x + errors)


def gaps(home: RealMap, rng: np.random.Generator, slope: float) -> Case:
    """In half of the runs the cells are lost at random, and in half region by region."""
    data = panel(home, rng, slope)
    draws = rng.random(len(data))
    if rng.random() < 0.5:
        draws = rng.random((25, PERIODS))[regions(home, 25, rng)].T.ravel() + 1e-6 * draws
    kept = draws > np.quantile(draws, rng.uniform(0.01, 0.3))
    return Case("y ~ x | place + year", data[kept], {}, slope)


def many_effects(home: RealMap, rng: np.random.Generator, slope: float) -> Case:
    """250 regions in each of four periods, or on a large map 1,000 regions."""
    if len(home.plane) > 2000:
        data = weighted(home, rng, slope).data
        return Case("y ~ x | group", data.assign(group=regions(home, 1000, rng)), {}, slope)
    data = panel(home, rng, slope)
    data = data.assign(group=regions(home, 1000 // PERIODS, rng)[data["place"]])
    return Case("y ~ x | group^year", data, {}, slope)


Design = Callable[[RealMap, np.random.Generator, float], Case]
# Each design's maps, and its slopes. A linear model's interval moves with the slope, so one run
# serves as a placebo and for coverage.
DESIGNS: dict[str, tuple[Design, tuple[str, ...], tuple[float, ...]]] = {
    "Logit": (logit, tuple(FRESH), (0, SLOPE)),
    "Poisson, with effects and exposure": (poisson, tuple(FRESH), (0, SLOPE)),
    "Weights": (weighted, tuple(FRESH), (SLOPE,)),
    "A panel with 1 to 30% missing": (gaps, tuple(FRESH), (SLOPE,)),
    "1,000 effects": (many_effects, ("chetty_zones", "lucas: the western 800"), (SLOPE,)),
    "Effects that differ with the weights": (uneven_effect, tuple(FRESH), (SLOPE,)),
}


def run(case: Case) -> list[float]:
    result = sel.regress(case.formula, case.data, **case.options)
    row = result.frame(0.95).loc["x"]
    limits = (row[["lower", "upper"]], row[["levels_lower", "levels_upper"]])
    missed = [not lower <= case.truth <= upper for lower, upper in limits]
    return [*missed, row["estimate"] / case.truth if case.truth else np.nan, not result.differenced]


def measure(label: str, name: str, slope: float, runs: int = RUNS, seed: int = 0) -> dict[str, Any]:
    home, rng = real_map(name), np.random.default_rng([seed, len(label), len(name)])
    found = np.array([run(DESIGNS[label][0](home, rng, slope)) for _ in range(runs)], dtype=float)
    misses, in_levels, _, fell_back = 100 * found.mean(axis=0)
    return {
        "design": label,
        "map": name,
        "slope": slope,
        "runs": runs,
        "misses_pct": misses,
        "levels_misses_pct": in_levels,
        "median_over_truth": np.median(found[:, 2]),
        "fell_back_pct": fell_back,
    }


def one_row_lost(runs: int = RUNS) -> pd.DataFrame:
    """The move in the estimate over the interval's width, for 25 panels of 1,000 rows a map."""
    rows = []
    for name in FRESH:
        home, rng = real_map(name), np.random.default_rng(len(name))
        for done in range(runs):
            if done % 20 == 0:
                data = panel(home, rng, SLOPE)
                whole = _row(data)
            less = _row(data[np.arange(len(data)) != rng.integers(len(data))])
            rows.append([name, abs(less["estimate"] - whole["estimate"]) / _width(whole)])
    moves = 100 * pd.DataFrame(rows, columns=["map", "move"]).groupby("map", sort=False)[
        "move"
    ].agg(median_pct="median", largest_pct="max", over_5_pct=lambda move: (move > 0.05).mean())
    return moves.reset_index().assign(runs=runs)


def _row(data: gpd.GeoDataFrame) -> pd.Series:
    return sel.regress("y ~ x | place + year", data).frame(0.95).loc["x"]


def _width(row: pd.Series) -> float:
    return row["upper"] - row["lower"]


def section() -> str:
    cells = [
        measure(label, name, slope)
        for label, (_, maps, slopes) in DESIGNS.items()
        for name in maps
        for slope in slopes
    ]
    save("untidy", pd.DataFrame(cells))
    save("one_row_lost", one_row_lost())
    return summary()


def summary() -> str:
    rows = []
    for label, cells in load("untidy").groupby("design", sort=False):
        effect = cells[cells["slope"] > 0]
        null = cells[cells["slope"] == cells["slope"].min()]
        found = [f"{null['misses_pct'].mean():.1f}", f"{null['misses_pct'].max():.1f}"]
        found.append(f"{null['levels_misses_pct'].mean():.1f}")
        placebos = ["", "", ""] if DESIGNS[label][0] is uneven_effect else found
        covers = span(100 - effect["misses_pct"])
        rows.append([label, *placebos, covers, span(effect["median_over_truth"], 2)])
    header = ["Design", "Placebos found", "On the worst map", "In levels", "Covers an effect"]
    lost = load("one_row_lost")
    return (
        f"{markdown_table([*header, 'Median over the truth'], rows)}\n\nOne row lost from a panel "
        f"of 1,000 moved the estimate by {span(lost['median_pct'], 2)}% of the interval's width at "
        f"the median. The largest of {lost['runs'].sum():,} moves was "
        f"{lost['largest_pct'].max():.1f}%, and {lost['over_5_pct'].mean():.1f}% of them were "
        "over 5%."
    )
