"""The least-squares fit that SCPC, block EL and the baselines share."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import solve_triangular

from spatialel import cache
from spatialel.errors import InputError, listing
from spatialel.methods.sample import MIN_ROWS, Sample, build_sample
from spatialel.space.locations import Locations


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted regression. Its *units* are its rows or, with clusters, the clusters.

    Column k of `influence` is x̃ = n·X(X'X)⁻¹e_k, so that the error of coefficient k is the mean
    of x̃ times the errors. `basis` has orthonormal columns that span the regressors. `absorbed`
    counts the fixed effects that `residualize` removes besides. `clusters` holds codes from 0.
    """

    sample: Sample
    terms: tuple[str, ...]
    coefficients: np.ndarray
    residuals: np.ndarray
    influence: np.ndarray
    basis: np.ndarray
    clusters: np.ndarray | None = None
    absorbed: int = 0
    notes: tuple[str, ...] = ()

    @cached_property
    def locations(self) -> Locations:
        """Where the units are: a cluster lies at the mean of its rows."""
        rows = self.sample.locations
        return rows if self.clusters is None else rows.group_means(self.clusters)

    @cached_property
    def design_key(self) -> str:
        """Identifies everything but the outcome in the cache."""
        return cache.digest(self.influence, self.clusters)

    def residualize(self, columns: np.ndarray) -> np.ndarray:
        """M_X·columns: what the regressors leave unexplained."""
        return columns - self.basis @ (self.basis.T @ columns)

    def unit_sums(self, values: np.ndarray) -> np.ndarray:
        """Sum rows within each unit."""
        return values if self.clusters is None else self._membership @ values

    def on_rows(self, values: np.ndarray) -> np.ndarray:
        """Give each row the value of its unit."""
        return values if self.clusters is None else values[self.clusters]

    def signs(self, term: int) -> np.ndarray:
        """x̃ over its norm within the unit: without clusters, the sign of x̃."""
        influence = self.influence[:, term]
        norms = self.on_rows(np.sqrt(self.unit_sums(influence**2)))
        # Where x̃ is zero but for rounding, its sign would be noise.
        real = norms > 1e-9 * norms.max()
        return np.divide(influence, norms, out=np.zeros_like(influence), where=real)

    @cached_property
    def _membership(self) -> sparse.csr_array:
        n = len(self.residuals)
        return sparse.csr_array((np.ones(n), (self.clusters, np.arange(n))))


def fit_model(formula: str, data: gpd.GeoDataFrame, cluster: str | None = None) -> Fit:
    """Validate the data and fit `formula` by least squares."""
    sample = build_sample(formula, data, also=[] if cluster is None else [cluster])
    basis, triangle = checked_qr(sample.regressors, sample.terms)
    projected = basis.T @ sample.outcome
    residuals = sample.outcome - basis @ projected
    if np.linalg.norm(residuals) <= 1e-13 * np.linalg.norm(sample.outcome):
        raise InputError(
            f"The regressors fit {sample.outcome_name!r} exactly, which leaves no error to "
            "measure. Is the outcome, or a copy of it, among them?"
        )
    inverse = solve_triangular(triangle, np.eye(len(triangle)))
    return Fit(
        sample=sample,
        terms=sample.terms,
        coefficients=inverse @ projected,
        residuals=residuals,
        influence=len(sample) * basis @ inverse.T,
        basis=basis,
        clusters=None if cluster is None else _cluster_codes(sample, cluster),
        notes=sample.notes,
    )


def checked_qr(regressors: np.ndarray, terms: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The QR factors of `regressors`, which must be few enough and not collinear."""
    rows, count = regressors.shape
    if rows < count + 3:
        raise InputError(
            f"Too few rows: {rows} for {count} coefficients, which need at least {count + 3}. "
            "Drop some terms; a text column takes one for each of its values."
        )
    basis, triangle = np.linalg.qr(regressors)
    norms = np.linalg.norm(triangle, axis=0)
    redundant = np.flatnonzero(np.abs(np.diag(triangle)) <= 1e-10 * norms)
    if len(redundant) == 0:
        return basis, triangle
    k = redundant[0]
    if np.ptp(regressors[:, k]) == 0:
        raise InputError(f"The regressor {terms[k]!r} is constant in the rows used. Drop it.")
    shares = np.abs(solve_triangular(triangle[:k, :k], triangle[:k, k])) * norms[:k] / norms[k]
    partners = [terms[j] for j in np.flatnonzero(shares > 1e-8)]
    raise InputError(
        f"The regressors are collinear: {terms[k]!r} is a combination of {listing(partners)}. "
        "Drop one of them."
    )


def _cluster_codes(sample: Sample, cluster: str) -> np.ndarray:
    codes, levels = pd.factorize(sample.data[cluster])
    if len(levels) < MIN_ROWS:
        raise InputError(
            f"Too few clusters: {cluster!r} has {len(levels)}, and at least {MIN_ROWS} are needed."
        )
    return codes
