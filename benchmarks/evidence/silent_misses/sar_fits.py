"""SAR EL on many simulated outcomes over one design."""

from collections.abc import Iterator
from dataclasses import replace

import geopandas as gpd
import numpy as np

import spatialel as sel
from benchmarks.evidence.sar_designs import ERRORS
from benchmarks.evidence.silent_misses.rows import blank_map
from spatialel.methods.sar_el.api import sar_el_of_design
from spatialel.methods.sar_el.result import SarELResult
from spatialel.model.neighbors import weights_matrix
from spatialel.space.locations import locate


def scene(name: str, truth: str) -> tuple[gpd.GeoDataFrame, np.ndarray]:
    """A map and m at its rows. A "wave" is in a random x, an "eastward sine" in an x that runs
    across the map, and a "flat" surface or a "hill" in the coordinates."""
    data = blank_map(name)
    plane = locate(data).plane
    unit = (plane - plane.min(axis=0)) / np.ptp(plane, axis=0)
    if truth == "wave":
        x = np.random.default_rng(0).uniform(size=len(data))
        return data.assign(x=x), np.sin(2 * np.pi * x)
    if truth == "eastward sine":
        return data.assign(x=unit[:, 0]), np.sin(unit[:, 0])
    height = {"flat": 0, "hill": 4}[truth]
    return data, height * np.exp(-((unit - 0.5) ** 2).sum(axis=1) / 0.1)


def sar_errors(data: gpd.GeoDataFrame, rho: float, law: str, count: int) -> np.ndarray:
    """Columns of autoregressive errors on the default neighbours."""
    n, weights = len(data), weights_matrix(None, data)[0].toarray()
    innovations = ERRORS[law][0](np.random.default_rng([n, round(100 * rho)]), (count, n))
    return np.linalg.solve(np.eye(n) - rho * weights, innovations.T)


def fits(data: gpd.GeoDataFrame, outcomes: np.ndarray) -> Iterator[SarELResult]:
    """A result, without notes, for each column. The formula and neighbours are read only once."""
    formula = "y ~ x" if "x" in data else "y ~ 1"
    first = sel.sar_el(formula, data.assign(y=outcomes[:, 0]), coordinates="x" not in data)
    for seed, outcome in enumerate(outcomes.T):
        design = replace(first.band.design, seed=seed)
        yield sar_el_of_design(design, replace(first.sample, outcome=outcome))


def misses(result: SarELResult, means: np.ndarray, simultaneous: bool) -> np.ndarray:
    """Which rows' limits lack the true m."""
    limits = result.curve(result.band.design.covariates.values, simultaneous=simultaneous)
    return ((limits["lower"] > means) | (limits["upper"] < means)).to_numpy()
