"""How often a map of hot spots holds any wrong verdict, and how many rows it decides."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import spatialel as sel
from benchmarks.evidence.cells import load, save, spans
from spatialel.methods.hot_spots.posterior import design_for, draw_levels
from spatialel.methods.hot_spots.result import critical_values
from spatialel.model.contrasts.working_model import working_model
from spatialel.numerics.threads import serial_blas
from spatialel.space.locations import Locations, locate

REPLICATIONS = 1000
# Of distance, in units of the layout's root mean squared distance from its middle.
COVARIANCES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "walk": lambda d: (d[0] + d[:, :1] - d) / 2,
    "exponential, short": lambda d: np.exp(-d / 0.2),
    "exponential, long": lambda d: np.exp(-d / 0.7),
    "Matérn 3/2": lambda d: (1 + d / 0.35) * np.exp(-d / 0.35),
    "very smooth": lambda d: np.exp(-((d / 0.8) ** 2)),
    "flat": np.zeros_like,
}
# The layout, the level, the noise, and its standard deviation beside the level's.
CELLS = [
    ("georgia", "walk", "normal", 0.2),
    ("georgia", "walk", "normal", 1.0),
    ("georgia", "exponential, short", "normal", 0.3),
    ("georgia", "exponential, long", "normal", 1.0),
    ("georgia", "Matérn 3/2", "normal", 0.15),
    ("georgia", "very smooth", "normal", 0.5),
    ("georgia", "flat", "normal", 1.0),
    ("georgia", "flat", "exponential", 1.0),
    ("georgia", "walk", "exponential", 0.5),
    ("georgia", "walk", "lognormal", 0.3),
    ("georgia", "walk", "tripled in the east", 0.3),
    ("georgia", "exponential, long", "uneven by row", 0.5),
    ("columbus", "walk", "normal", 0.5),
    ("columbus", "flat", "normal", 1.0),
    ("lucas_houses", "walk", "normal", 0.5),
    ("lucas_houses", "Matérn 3/2", "exponential", 0.5),
    ("georgia", "cliff", "normal", 0.3),
]
MOST_ROWS = 250
REAL = [("chetty_zones", "am", False), ("lucas_houses", "price", True)]


@cache
def layout(name: str, rows: int) -> Locations:
    data = sel.example(name)
    return locate(data.sample(rows, random_state=0) if len(data) > rows else data)


def draw_noise(kind: str, east: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Noise with a mean of 0 and, over the map, a variance of 1."""
    n = len(east)
    if kind == "exponential":
        return rng.exponential(size=n) - 1
    if kind == "lognormal":
        return (rng.lognormal(size=n) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))
    sizes = np.ones(n)
    if kind == "tripled in the east":
        sizes[east] = 3
    elif kind == "uneven by row":
        sizes = rng.lognormal(0, 0.5, n)
    return rng.normal(size=n) * sizes / np.sqrt(np.mean(sizes**2))


def cell(
    locations: Locations, surface: str, noise: str, size: float, replications: int
) -> tuple[float, float]:
    """The share of maps with any wrong verdict, and the mean share of rows decided."""
    rng, plane = np.random.default_rng(0), locations.plane
    apart = cdist(plane, plane) / np.sqrt(plane.var(axis=0).sum())
    east = plane[:, 0] > np.median(plane[:, 0])
    variances, vectors = np.linalg.eigh(COVARIANCES.get(surface, np.zeros_like)(apart))
    root, model = vectors * np.sqrt(variances.clip(0)), working_model(locations)
    design, outcomes = design_for(model), []
    for seed in range(replications):
        level = root @ rng.normal(size=len(root))
        level = 2.0 * east if surface == "cliff" else level / (level.std() or 1)
        values = level + size * draw_noise(noise, east, rng)
        threshold = 0.0 if surface in ("flat", "cliff") else np.median(values)
        posterior = draw_levels(design, values, seed + 1)
        above, below = critical_values(posterior.critical_draws(threshold), 0.95)
        scores = ((posterior.mean - threshold) / posterior.sd)[model.site_of]
        said = np.select([scores > above, scores < -below], [1, -1])
        outcomes.append(
            (((said != 0) & (said != np.sign(level - threshold))).any(), said.astype(bool).mean())
        )
    wrong, decided = np.mean(outcomes, axis=0)
    return wrong, decided


def simulated_row(
    name: str, most: int, surface: str, noise: str, size: float, maps: int
) -> list[object]:
    locations = layout(name, most)
    with serial_blas():
        wrong, decided = cell(locations, surface, noise, size, maps)
    return [name, len(locations), surface, noise, size, maps, 100 * wrong, 100 * decided]


def section() -> str:
    rows = [simulated_row(name, MOST_ROWS, *rest, REPLICATIONS) for name, *rest in CELLS]
    # Past 1,000 locations the draws are approximate, and slower.
    rows.append(simulated_row("elect80", 1200, "walk", "exponential", 0.5, REPLICATIONS // 10))
    setting = ["layout", "n", "level", "noise", "noise_sd", "maps"]
    save("hot_spots", pd.DataFrame(rows, columns=[*setting, "any_wrong_pct", "decided_pct"]))
    real = []
    for name, column, log in REAL:
        result = sel.hot_spots(column, sel.example(name), log=log)
        shares = 100 * result.frame(0.95)["share"]
        real.append([name, f"log {column}" if log else column, result.n, *shares])
    columns = ["data", "column", "n", "above_pct", "below_pct", "cannot_tell_pct"]
    save("hot_spots_real", pd.DataFrame(real, columns=columns))
    return summary()


def summary() -> str:
    headings = {
        "level": "Level",
        "any_wrong_pct": "Maps with any wrong verdict",
        "decided_pct": "Rows decided",
    }
    real = " and ".join(
        f"{100 - row.cannot_tell_pct:.0f}% of the rows of {row.data} ({row.column})"
        for row in load("hot_spots_real").itertuples()
    )
    table = spans(load("hot_spots"), "level", headings, whole=["decided_pct"])
    return f"{table}\n\nOn real data, at the median, it decides {real}."
