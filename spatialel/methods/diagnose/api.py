"""Diagnostics of spatial correlation. They inform a choice of settings and never make it."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core import progress
from spatialel.core.defaults import MAX_CORR
from spatialel.core.errors import InputError, check_fraction
from spatialel.core.notes import Notes
from spatialel.core.phrases import number
from spatialel.methods.benchmark import benchmark
from spatialel.methods.diagnose.result import Diagnosis
from spatialel.methods.moran import morans_i
from spatialel.model.fit import fit_model
from spatialel.model.neighbors import drop_unlinked, weights_matrix
from spatialel.numerics.distances import distances
from spatialel.results.calls import analysis
from spatialel.space.locations import sampled_rows

# The correlogram visits every pair among at most this many rows.
MAX_PAIRED_ROWS = 3000


@analysis
def diagnose(
    formula: str, data: gpd.GeoDataFrame, *, neighbors: Any = None, max_corr: float = MAX_CORR
) -> Diagnosis:
    """Moran's I and the correlogram of a variable, or of a regression's residuals.

    Parameters
    ----------
    formula, data
        As for `scpc`.
    neighbors : str, path, Neighbors, libpysal Graph or W, optional
        For Moran's I; by default queen for polygons and the nearest six for points.
    max_corr : float
        The average correlation of the benchmark curve that is drawn over the correlogram.

    References
    ----------
    Cliff and Ord (1981), Spatial Processes: Models and Applications.
    """
    check_fraction("max_corr", max_corr)
    fit = fit_model(formula, data)
    if (linked := drop_unlinked(neighbors, fit.sample.data)) is not fit.sample.data:
        fit = fit_model(formula, linked)
    progress.report(0.1, "Finding neighbours")
    links, link_notes = weights_matrix(neighbors, fit.sample.data)
    notes = Notes(fit.notes)
    if fit.absorbed:
        notes.add(
            "moran_ignores_effects", "Moran's p-value does not allow for the absorbed effects."
        )
    progress.report(0.5, "Measuring distances")
    try:
        family = benchmark(fit.locations, max_corr)
        decay_rate = family.decay_rate
        notes.add(
            "benchmark_half_life",
            f"The benchmark's correlation halves every {number(family.half_life)} "
            f"{fit.locations.unit}. Residuals understate correlation, most of all at long range, "
            "so dots below the curve are no reason to guard against less.",
        )
    except InputError as reason:
        decay_rate = np.nan
        notes.add("no_benchmark", f"There is no benchmark curve. {reason}")
    if len(fit.sample) > MAX_PAIRED_ROWS:
        notes.add(
            "correlogram_sampled",
            f"The correlogram uses the pairs among {MAX_PAIRED_ROWS:,} sampled rows.",
        )
    residuals = fit.residuals / np.sqrt(np.mean(fit.residuals**2))
    return Diagnosis(
        n=len(residuals),
        settings={"formula": formula, "max_corr": max_corr, "distance_unit": fit.locations.unit},
        fit=fit,
        residuals=residuals,
        lagged=links @ residuals,
        moran=morans_i(residuals, links, fit.basis),
        correlogram=correlogram(residuals, fit.locations.points),
        decay_rate=decay_rate,
        remarks=(*notes, *link_notes),
    )


def correlogram(standardised: np.ndarray, points: np.ndarray) -> pd.DataFrame:
    """The mean product of two values in each band of distance, over the nearer half of the pairs.

    The bands are narrowest at short range, where correlation changes fastest.
    """
    rows = sampled_rows(points, MAX_PAIRED_ROWS, standardised)
    upper = ~np.tri(len(rows), dtype=bool)
    apart = distances(points[rows], points[rows])[upper]
    products = np.outer(standardised[rows], standardised[rows])[upper]
    count = int(np.clip(np.sqrt(len(apart) / 20), 3, 18))
    shares = 0.5 * np.linspace(0, 1, count + 1)[1:] ** 2
    # Widened a hair, so that rounding cannot split the tied distances of a lattice.
    edges = np.quantile(apart, np.maximum(shares, 10 / len(apart)), method="higher") * (1 + 1e-9)
    band = np.searchsorted(edges, apart)
    pairs, distance, product = (
        np.bincount(band, w, count)[:count] for w in (None, apart, products)
    )
    sums = pd.DataFrame({"distance": distance, "correlation": product})[pairs > 0]
    return sums.div(pairs[pairs > 0], axis=0).assign(pairs=pairs[pairs > 0]).reset_index(drop=True)
