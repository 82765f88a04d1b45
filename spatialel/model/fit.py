"""The fitted regression that SCPC, block EL and the baselines share."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import geopandas as gpd
import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from spatialel.core import cache
from spatialel.core.errors import InputError, check_choice, counted, listing
from spatialel.core.notes import Note, Notes, warning
from spatialel.model.binary import maximise_likelihood
from spatialel.model.least_squares import checked_qr, first_stage, within
from spatialel.model.rows import MIN_ROWS, group_codes
from spatialel.model.sample import Sample, build_sample, on_one_spot
from spatialel.numerics.absorbing import FixedEffects
from spatialel.space.locations import Locations

ModelKind = Literal["linear", "logit", "probit"]
MODELS = get_args(ModelKind)


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted regression. Its *units* are its rows or, with clusters, the clusters.

    Column k of `influence` is x̃ = n·X(X'X)⁻¹e_k, so that the error of coefficient k is the mean
    of x̃ times the errors. X is `regressors`: the sample's, with the fixed effects removed and
    each row times its entry of `root_weights`, as are the `residuals`. `basis` has orthonormal
    columns that span X. With instruments, the first stage's prediction stands for X in both, and
    `loadings` is to X what `basis` is to that prediction. `clusters` holds codes from 0.
    """

    sample: Sample
    terms: tuple[str, ...]
    coefficients: np.ndarray
    residuals: np.ndarray
    influence: np.ndarray
    basis: np.ndarray
    regressors: np.ndarray
    clusters: np.ndarray | None = None
    effects: FixedEffects | None = None
    loadings: np.ndarray | None = None
    root_weights: np.ndarray | None = None
    model: str = "linear"
    notes: tuple[Note, ...] = ()

    @property
    def absorbed(self) -> int:
        """How many fixed effects `residualize` removes."""
        return 0 if self.effects is None else self.effects.rank

    @property
    def slopes(self) -> tuple[str, ...]:
        """The terms other than the intercept."""
        return tuple(term for term in self.terms if term != "Intercept")

    @property
    def plain_residuals(self) -> np.ndarray:
        """The residuals on the outcome's own scale, whatever the weights."""
        return self.residuals if self.root_weights is None else self.residuals / self.root_weights

    @cached_property
    def locations(self) -> Locations:
        """Where the units are: a cluster lies at the mean of its rows."""
        rows = self.sample.locations
        return rows if self.clusters is None else rows.group_means(self.clusters)

    @cached_property
    def design_key(self) -> str:
        """Identifies everything but the outcome in the cache."""
        parts = self.influence, self.clusters, self.loadings, self.root_weights
        return cache.digest(*parts, *self.sample.effects)

    @cached_property
    def scores(self) -> np.ndarray:
        """Each unit's sum of x̃ times the residuals, a column for each coefficient."""
        return self.unit_sums(self.influence * self.residuals[:, None])

    @cached_property
    def unmeasurable(self) -> np.ndarray:
        """Which coefficients have scores that the fit forces to zero, as a cluster's dummy has."""
        scores, influence = (np.einsum("ik,ik->k", a, a) for a in (self.scores, self.influence))
        return scores <= 1e-18 * influence * np.mean(self.residuals**2)

    def residualize(self, columns: np.ndarray, transposed: bool = False) -> np.ndarray:
        """M_X·columns: what the fit would leave of them. Only with instruments is M_X' another."""
        left, right = self.basis if self.loadings is None else self.loadings, self.basis
        if transposed:
            left, right = right, left
        if self.effects is not None:
            columns = self.effects.remove(columns)
        return columns - left @ (right.T @ columns)

    def refit(self, outcomes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The linear model's coefficients and residuals for each column of `outcomes`."""
        if self.root_weights is not None:
            outcomes = (outcomes.T * self.root_weights).T
        return self.influence.T @ outcomes / len(outcomes), self.residualize(outcomes)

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


def fit_model(
    formula: str,
    data: gpd.GeoDataFrame,
    cluster: str | None = None,
    *,
    instruments: bool = False,
    weights: str | None = None,
    model: str = "linear",
) -> Fit:
    """Validate the data and fit `formula`, which may hold instruments if `instruments` is true."""
    check_choice("model", model, MODELS)
    also = [] if cluster is None else [cluster]
    sample = build_sample(
        formula, data, also, effects=True, instruments=instruments, weights=weights
    )
    return fit_sample(sample, cluster, model)


def fit_sample(sample: Sample, cluster: str | None = None, model: str = "linear") -> Fit:
    """Fit a sample by least squares, two-stage if it has instruments, or as a logit or probit."""
    root = None
    if sample.weights is not None and np.ptp(sample.weights) > 0:
        relative = sample.weights / sample.weights.max()
        root = np.sqrt(relative / relative.mean())
    fit = _linear(sample, root) if model == "linear" else _binary(sample, root, model)
    if cluster is not None:
        fit = _clustered(fit, cluster)
    if fit.unmeasurable.any():
        note = warning(
            "unmeasurable",
            "the residuals say nothing about the error in "
            f"{listing(np.array(fit.terms)[fit.unmeasurable])}: each rests on single "
            f"{'rows' if cluster is None else 'clusters'}, which the model fits exactly.",
        )
        fit = replace(fit, notes=(*fit.notes, note))
    return fit


def _linear(sample: Sample, root: np.ndarray | None) -> Fit:
    effects = FixedEffects(sample.effects, root) if sample.effects else None
    absorbed = 0 if effects is None else effects.rank
    notes = Notes()
    if absorbed:
        notes.add("effects_absorbed", f"Absorbed {counted(absorbed, 'fixed effect')}.")
    outcome = within(sample.outcome[:, None], (sample.outcome_name,), root, effects)[:, 0]
    regressors = within(sample.regressors, sample.terms, root, effects)
    basis, triangle = checked_qr(regressors, sample.terms, absorbed)
    loadings = None
    if (given := sample.instruments) is not None:
        given = given._replace(values=within(given.values, given.names, root, effects))
        predicted, strength = first_stage(basis, sample.terms, given, absorbed)
        notes.append(strength)
        actual, (basis, second) = basis, np.linalg.qr(predicted)
        loadings, triangle = actual @ np.linalg.inv(second), second @ triangle
    projected = basis.T @ outcome
    residuals = outcome - (basis if loadings is None else loadings) @ projected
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
        influence=basis @ (len(sample) * inverse.T),
        basis=basis,
        regressors=regressors,
        effects=effects,
        loadings=loadings,
        root_weights=root,
        notes=(*sample.notes, *notes),
    )


def _binary(sample: Sample, root: np.ndarray | None, model: str) -> Fit:
    if sample.effects or sample.instruments:
        raise InputError(
            f"A {model} model takes neither absorbed effects nor instruments. Write large groups "
            "as C(group), or use the linear model."
        )
    regressors = within(sample.regressors, sample.terms, root, None)
    basis, triangle = checked_qr(regressors, sample.terms)
    solution, residuals, information = maximise_likelihood(
        model, sample, basis, triangle, np.ones(len(sample)) if root is None else root
    )
    inverse = solve_triangular(triangle, np.eye(len(triangle)))
    return Fit(
        sample=sample,
        terms=sample.terms,
        coefficients=inverse @ solution,
        residuals=residuals,
        influence=basis @ np.linalg.solve(information, len(sample) * inverse.T),
        basis=basis,
        regressors=regressors,
        root_weights=root,
        model=model,
        notes=sample.notes,
    )


def _clustered(fit: Fit, cluster: str) -> Fit:
    codes = group_codes(fit.sample.data, [cluster])
    count = int(codes.max()) + 1
    if count < MIN_ROWS:
        raise InputError(
            f"Too few clusters: {cluster!r} has {count}, and at least {MIN_ROWS} are needed."
        )
    fit = replace(fit, clusters=codes)
    rows = fit.sample.locations.points
    spread = np.mean((rows - fit.locations.points[codes]) ** 2) / rows.var(axis=0).mean()
    if on_one_spot(fit.locations):
        raise InputError(
            f"The clusters of {cluster!r} all have the same centre. Cluster by the column that "
            "names each place, not each period."
        )
    where = ", each placed at the mean of its rows" if spread > 1e-16 else ""
    notes = Notes([Note("clusters", f"The rows form {count:,} clusters of {cluster!r}{where}.")])
    if spread > 0.5:
        notes.warn(
            "clusters_overlap",
            f"the clusters of {cluster!r} overlap across the map, so the distance between their "
            "centres says little about their correlation. Cluster by place instead.",
        )
    return replace(fit, notes=(*fit.notes, *notes))
