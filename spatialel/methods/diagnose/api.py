"""Diagnostics of spatial correlation. They inform a choice of settings and never make it."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core import progress
from spatialel.core.errors import InputError
from spatialel.core.phrases import number
from spatialel.methods.benchmark import benchmark
from spatialel.methods.diagnose.result import Diagnosis
from spatialel.methods.moran import morans_i
from spatialel.model.fit import fit_model
from spatialel.model.neighbors import drop_unlinked, weights_matrix
from spatialel.numerics.distances import distances
from spatialel.space.locations import sampled_rows

# The correlogram visits every pair among at most this many rows.
MAX_PAIRED_ROWS = 3000


def diagnose(
    formula: str, data: gpd.GeoDataFrame, max_corr: float = 0.03, weights: Any = None
) -> Diagnosis:
    """Moran's I and the correlogram of the residuals of `formula`."""
    fit = fit_model(formula, data)
    if (linked := drop_unlinked(weights, fit.sample.data)) is not fit.sample.data:
        fit = fit_model(formula, linked)
    progress.report(0.1, "Finding neighbours")
    links, link_notes = weights_matrix(weights, fit.sample.data)
    notes = list(fit.notes)
    if fit.absorbed:
        notes.append("Moran's p-value does not allow for the absorbed effects.")
    progress.report(0.5, "Measuring distances")
    try:
        family = benchmark(fit.locations, max_corr)
        decay_rate = family.decay_rate
        notes.append(
            f"The benchmark's correlation halves every {number(family.half_life)} "
            f"{fit.locations.unit}. Residuals understate correlation, most of all at long range, "
            "so dots below the curve are no reason to guard against less."
        )
    except InputError as reason:
        decay_rate = np.nan
        notes.append(f"There is no benchmark curve. {reason}")
    if len(fit.sample) > MAX_PAIRED_ROWS:
        notes.append(f"The correlogram uses the pairs among {MAX_PAIRED_ROWS:,} sampled rows.")
    residuals = fit.residuals / np.sqrt(np.mean(fit.residuals**2))
    return Diagnosis(
        fit=fit,
        residuals=residuals,
        lagged=links @ residuals,
        moran=morans_i(residuals, links, fit.basis),
        correlogram=correlogram(residuals, fit.locations.points),
        decay_rate=decay_rate,
        notes=tuple(dict.fromkeys([*notes, *link_notes])),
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
