"""The few broad patterns in a fit's residuals that the tests look at."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from scipy.spatial import ConvexHull, QhullError
from scipy.special import betainc

from spatialel.core.errors import InputError
from spatialel.core.notes import Note
from spatialel.model.fit import Fit, fit_sample
from spatialel.model.linearised import linearised
from spatialel.numerics.distances import distances
from spatialel.numerics.pairs.eigenvectors import leading_eigenvectors
from spatialel.numerics.pairs.histograms import pair_histogram
from spatialel.numerics.pairs.pair_lists import Resolution
from spatialel.numerics.pairs.point_tree import build_tree
from spatialel.space.locations import Locations
from spatialel.space.upright import upright

# Up to this many places the patterns are exact eigenvectors.
EXACT_UP_TO = 800
# An exponential correlation that decays this slowly, over the map's spread, has a walk's patterns.
_NEARLY_A_WALK = 0.02


class Loadings(NamedTuple):
    """Some weighted sums of the residuals are `values`, which is `weights`' times the errors.

    The errors are taken to be a field on the fit's units. `weights` has orthonormal columns, each
    for the mixture of the patterns that is in that column of `mixing`.
    """

    values: np.ndarray
    weights: np.ndarray
    mixing: np.ndarray


@dataclass(frozen=True, eq=False)
class LowFrequencies:
    """z, and its weights summed over the pairs at `distances`, which are shares of `diameter`."""

    values: np.ndarray
    sums: np.ndarray
    distances: np.ndarray
    diameter: float

    @cached_property
    def walk(self) -> np.ndarray:
        """The covariance of z under a walk."""
        return -np.tensordot(self.distances, self.sums, axes=1) / 2

    def reverting(self, rates: ArrayLike) -> np.ndarray:
        """The covariance of z under exp(-c·d), for each of `rates`. The weights sum to zero."""
        return np.tensordot(np.expm1(-np.multiply.outer(rates, self.distances)), self.sums, axes=1)


def loadings(fit: Fit, patterns: np.ndarray) -> Loadings:
    """The residuals' sums along `patterns` on the units, less any that the fit forces to zero."""
    root = (
        np.ones((len(fit.residuals), 1)) if fit.root_weights is None else fit.root_weights[:, None]
    )
    on_rows = fit.on_rows(patterns / fit.unit_sums(np.ones_like(root))) / root
    weights = fit.unit_sums(root * fit.residualize(on_rows, transposed=True))
    sizes, axes = np.linalg.eigh(weights.T @ weights)
    scaled = (axes / np.sqrt(np.maximum(sizes, 1e-300)))[:, sizes > 1e-8]
    return Loadings(fit.residuals @ on_rows @ scaled, weights @ scaled, scaled)


def residual_map(fit: Fit, rows: np.ndarray) -> Fit:
    """The residuals of some rows, as a variable of their own."""
    sample = replace(
        fit.sample,
        outcome=fit.plain_residuals,
        terms=("Intercept",),
        regressors=np.ones((len(fit.residuals), 1)),
        effects=(),
        trends=(),
        instruments=None,
        weights=None,
        offset=None,
    )
    return fit_sample(sample.subset(rows))


def testable(fit: Fit) -> tuple[Fit, list[Note]]:
    """`fit`; or its last period's residuals, if a panel's place effects leave no other map.

    A nonlinear model is tested on Pearson's residuals, as a linear one without weights. Those of
    counts are too skewed to show a drift, so their percentiles stand in.
    """
    weighted = fit.residuals * (1 if fit.root_weights is None else fit.root_weights)
    summed_out = np.abs(fit.unit_sums(weighted)).max() <= 1e-7 * np.abs(weighted).max()
    if fit.model != "linear":
        counts = fit.model == "poisson" and not (fit.sample.outcome % 1).any()
        linear = replace(linearised(fit), root_weights=None, notes=fit.notes)
        left = linear.residualize(_percentiles(fit)[:, None])[:, 0] if counts else linear.residuals
        fit = replace(linear, residuals=left)
    if fit.clusters is None or not summed_out:
        return fit, []
    if (panel := fit.sample.panel) is None:
        raise InputError(
            "The fixed effects absorb each cluster's mean, so there is no map of residuals to test."
        )
    period = panel.label(len(panel.labels) - 1)
    note = Note(
        "last_period", f"Persistence is tested on the residuals of the last period, {period}."
    )
    return residual_map(fit, panel.rows_by_period()[-1]), [note]


def _percentiles(fit: Fit) -> np.ndarray:
    """Each count's mid-percentile less ½, under the negative binomial that fits the variance."""
    counts, residuals = fit.sample.outcome, fit.outcome_residuals
    means = np.maximum(counts - residuals, 1e-12)
    excess = max(((residuals**2 - counts) / means).sum() / means.sum(), 1e-6)
    size, chance = 1 / excess, 1 / (1 + excess * means)
    below = np.where(counts > 0, betainc(size, np.maximum(counts, 1), chance), 0)
    return (below + betainc(size, counts + 1, chance) - 1) / 2


def low_frequencies(fit: Fit, q: int) -> LowFrequencies:
    """The `q` leading patterns of a walk that the fit leaves, and any that tie with the last."""
    locations = upright(fit.locations)
    points, n = locations.points, len(locations)
    tree = build_tree(points)
    if n <= EXACT_UP_TO:
        weights = loadings(fit, np.eye(n) - 1 / n).weights
        covariance = -weights.T @ distances(points, points) @ weights
        first = max(len(covariance) - q - 4, 0)
        patterns = weights @ eigh(covariance, subset_by_index=[first, len(covariance) - 1])[1]
    else:
        patterns = leading_eigenvectors(tree, _NEARLY_A_WALK, q + 15)
    found = loadings(fit, patterns)
    if len(found.values) < q:
        raise InputError(
            f"The tests look at q = {q} patterns, and these residuals hold only "
            f"{len(found.values)}. Lower q."
        )
    resolution = Resolution(0.05, 0.0) if n <= EXACT_UP_TO else Resolution(0.1, 0.2, 0.1)
    sums = pair_histogram(tree, found.weights[:, None], resolution)[:, 0]
    used, diameter = sums.any(axis=(1, 2)), _diameter(locations)
    apart = resolution.bin_distances()[used] * tree.scale / diameter
    variances, axes = np.linalg.eigh(-np.tensordot(apart, sums[used], axes=1))
    axes = axes[:, variances >= variances[-q] * (1 - 1e-4)]
    # With z positive, the draws behind the half-life do not depend on the patterns' signs.
    axes *= np.where(found.values @ axes < 0, -1, 1)
    return LowFrequencies(found.values @ axes, axes.T @ sums[used] @ axes, apart, diameter)


def _diameter(locations: Locations) -> float:
    """The largest distance. On the globe it is sought on the outline of the flattened map."""
    points = locations.points
    if len(points) > EXACT_UP_TO:
        try:
            outline = ConvexHull(locations.plane).vertices
        except QhullError:  # the points lie on a line
            outline = np.r_[locations.plane.argmin(axis=0), locations.plane.argmax(axis=0)]
        points = points[outline[:: 1 + len(outline) // 2000]]
    return float(distances(points, points).max())
