"""Diagnostics of spatial correlation. They inform a choice of settings and never make it."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import ndtr

from spatialel import progress
from spatialel.errors import InputError
from spatialel.io.neighbors import drop_unlinked, weights_matrix
from spatialel.methods.benchmark import benchmark
from spatialel.methods.fit import Fit, fit_model
from spatialel.methods.phrases import p_phrase
from spatialel.methods.results import number
from spatialel.numerics.distances import distances

# The correlogram visits every pair among at most this many rows.
MAX_PAIRED_ROWS = 3000


@dataclass(frozen=True)
class Moran:
    """Moran's I, its mean under independence, and the two-sided normal test of independence."""

    statistic: float
    expected: float
    z: float
    p_value: float


def morans_i(values: ArrayLike, weights: sparse.sparray, basis: np.ndarray | None = None) -> Moran:
    """Moran's I of `values`, with the moments of Cliff and Ord for normal errors.

    Parameters
    ----------
    values : array_like, shape (n,)
    weights : sparse array, shape (n, n)
    basis : ndarray, shape (n, k), optional
        Orthonormal columns that span the regressors, which are taken out of `values`.
        By default only the mean is.
    """
    values = np.asarray(values, dtype=float)
    n = len(values)
    basis = np.full((n, 1), n**-0.5) if basis is None else basis
    residuals = values - basis @ (basis.T @ values)
    if weights.sum() == 0:
        raise InputError("No row has a neighbour, so there is no Moran's I. Use 'knn' neighbours.")
    scaled = (weights + weights.T) * (n / weights.sum() / 2)
    lagged_basis = scaled @ basis
    inner = basis.T @ lagged_basis
    freedom = n - basis.shape[1]
    trace = scaled.diagonal().sum() - np.trace(inner)
    trace_of_square = scaled.multiply(scaled).sum() - 2 * (lagged_basis**2).sum() + (inner**2).sum()
    expected = trace / freedom
    variance = (2 * trace_of_square + trace**2) / (freedom * (freedom + 2)) - expected**2
    statistic = residuals @ (scaled @ residuals) / (residuals @ residuals)
    # Where every row neighbours every other, I is a constant and there is nothing to test.
    z = (statistic - expected) / np.sqrt(variance) if variance > 1e-14 else np.nan
    return Moran(float(statistic), float(expected), float(z), float(2 * ndtr(-abs(z))))


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """How the residuals of a fit are correlated in space.

    `residuals` are standardised, and `lagged` holds the mean of each one's neighbours. The
    `correlogram` has the `distance`, `correlation` and `pairs` of each band of distance.
    `decay_rate` is the benchmark's, or NaN where too many rows share a location for one to exist.
    """

    fit: Fit
    residuals: np.ndarray
    lagged: np.ndarray
    moran: Moran
    correlogram: pd.DataFrame
    decay_rate: float
    notes: tuple[str, ...]

    def summary(self) -> str:
        """The finding, in a plain sentence."""
        moran, subject = self.moran, self.fit.sample.outcome_name
        if self.fit.terms != ("Intercept",):
            subject = f"what the model leaves of {subject}"
        test = f"in {subject} (Moran's I = {moran.statistic:.2f}, {p_phrase(moran.p_value)})"
        if not moran.p_value < 0.05:
            return f"Neighbours show no clear resemblance {test}, though that does not rule it out."
        if moran.z < 0:
            return f"Neighbours differ more than other places do {test}."
        return f"Neighbours resemble each other {test}, so ordinary intervals may be too narrow."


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


def sampled_rows(points: np.ndarray, most: int, *tie_breakers: np.ndarray) -> np.ndarray:
    """Up to `most` rows at random, the same ones whatever their order."""
    if len(points) <= most:
        return np.arange(len(points))
    order = np.lexsort((*tie_breakers, *points.T))
    return order[np.random.default_rng(0).choice(len(points), most, replace=False)]
