"""Everything in a spillover model but the outcome: W, the regressors and their spatial lags."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import geopandas as gpd
import numpy as np
from scipy import sparse

from spatialel.core.errors import InputError, listing
from spatialel.model.least_squares import checked_qr
from spatialel.model.sample import Sample
from spatialel.numerics.probing import probe_vectors
from spatialel.numerics.sar.autoregression import Autoregression, autoregression
from spatialel.numerics.sar.multiplier import Multiplier

Kind = Literal["lag", "error", "durbin", "slx"]
KINDS = get_args(Kind)
KIND_NAMES = {
    "lag": "spatial lag",
    "error": "spatial error",
    "durbin": "spatial Durbin",
    "slx": "SLX",
}
RHO = "rho"
# Up to this many rows the sandwich's traces are exact, and beyond it they come from probe vectors.
# Both numbers are judgements; tests/methods/spatial_model holds the probes' error under 1%.
EXACT_ROWS, PROBES = 300, 64


@dataclass(frozen=True, eq=False)
class Design:
    """The columns of `regressors` and of `lags` are multiplied by `scale`, the weights' roots.

    `lags` holds Wx for each of the terms in `lagged`, whether or not this kind of model uses them.
    """

    kind: str
    sample: Sample
    weights: sparse.csr_array
    scale: np.ndarray
    regressors: np.ndarray
    lagged: tuple[str, ...]
    lags: np.ndarray

    def __len__(self) -> int:
        return len(self.scale)

    @property
    def has_rho(self) -> bool:
        return self.kind != "slx"

    @property
    def lags_outcome(self) -> bool:
        return self.kind in ("lag", "durbin")

    @property
    def lags_regressors(self) -> bool:
        return self.kind in ("durbin", "slx")

    @property
    def slopes(self) -> list[str]:
        return [term for term in self.sample.terms if term != "Intercept"]

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the parameters: those of `columns`, then ρ."""
        lags = map(lag_name, self.lagged) if self.lags_regressors else ()
        return (*self.sample.terms, *lags, *([RHO] if self.has_rho else []))

    @cached_property
    def columns(self) -> np.ndarray:
        """The model's regressors."""
        return np.hstack([self.regressors, self.lags]) if self.lags_regressors else self.regressors

    @cached_property
    def filtered_part(self) -> np.ndarray:
        """What ρ multiplies when it filters `columns`, as only the error model's does."""
        return self.lag(self.columns) if self.kind == "error" else np.zeros_like(self.columns)

    @cached_property
    def process(self) -> Autoregression:
        return autoregression(self.weights)

    @cached_property
    def probes(self) -> np.ndarray:
        """Z with ZZ' = I, exactly or on average. The rows that share a column lie far apart."""
        n = len(self)
        if n <= EXACT_ROWS:
            return np.eye(n)
        along = gpd.GeoSeries.from_xy(*self.sample.locations.plane.T).hilbert_distance()
        order = np.lexsort([self.sample.outcome, along])
        return probe_vectors(np.arange(n) % PROBES, np.random.default_rng(0))[np.argsort(order)]

    def lag(self, columns: np.ndarray) -> np.ndarray:
        """The spatial lag of scaled values, scaled likewise."""
        return ((self.weights @ (columns.T / self.scale).T).T * self.scale).T

    def multiplier(self, rho: float) -> Multiplier:
        return Multiplier(self.process, rho, self.scale)


def lag_name(term: str) -> str:
    return f"W_{term}"


def build_design(sample: Sample, weights: sparse.csr_array, kind: str) -> Design:
    """Lag the regressors, and refuse a model whose terms cannot be told apart."""
    scale = np.ones(len(sample))
    if sample.weights is not None:
        relative = sample.weights / sample.weights.max()
        scale = np.sqrt(relative / relative.mean())
    regressors = sample.regressors * scale[:, None]
    basis = checked_qr(regressors, sample.terms)[0]
    lags = (weights @ sample.regressors) * scale[:, None]
    kept = []
    for k, term in enumerate(sample.terms):
        left = lags[:, k] - basis @ (basis.T @ lags[:, k])
        size = np.linalg.norm(left)
        if term != "Intercept" and size > 1e-9 * np.linalg.norm(lags[:, k]):
            kept.append(k)
            basis = np.column_stack([basis, left / size])
    lagged = tuple(sample.terms[k] for k in kept)
    design = Design(kind, sample, weights, scale, regressors, lagged, lags[:, kept])
    if design.lags_regressors:
        if not design.slopes:
            raise InputError(
                f"The {KIND_NAMES[kind]} model adds the neighbours' regressors, and the formula "
                "has none. Add one, or choose the lag or the error model."
            )
        checked_qr(design.columns, design.terms)
    if taken := [term for term in design.terms[len(sample.terms) :] if term in sample.terms]:
        raise InputError(
            f"The model has a term of its own named {listing(taken)}. Rename that column, or "
            f"write I({taken[0]}) in the formula."
        )
    return design
