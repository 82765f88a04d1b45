"""Draws of the noise-free level at every site, given the data.

The level is a walk of unknown roughness under noise of unknown size. Each draw takes both from
their posterior, and is then scaled to the residuals around each site.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from spatialel.core import cache, progress
from spatialel.model.contrasts.working_model import Reml, WorkingModel
from spatialel.numerics.walks.noises import finer, noise_ladder
from spatialel.numerics.walks.smoothers import DenseSmoother, SparseSmoother
from spatialel.numerics.walks.sparse import SparseWalk

DRAWS = 1000
# Var(f_i - f_j) = d^power: from rough, through the Lévy–Brownian walk, to nearly smooth.
POWERS = (0.5, 1.0, 1.5, 1.9)
# The likelihood is raised to this power, since no real map follows the model. It was chosen from 1,
# 1/2 and 1/4 on a simulated layout that the evidence does not use: uneven noise needs the last.
TEMPERING = 0.25
# Judgements. Draws stretch on the word of this many sites, but shrink only on that of the hundred
# or so that pooling this often reaches, and to no less than this share of their variance.
_NEIGHBORHOOD, _WIDER_POOLINGS, _LEAST_VARIANCE = 16, 4, 0.25
# The likelihood is interpolated on a grid this many times finer than its noises.
_FINER = 4
# The least noise, as a share of what a walk adds between typical neighbours: a judgement.
_LEAST_NOISE = 0.05
# Larger noises are not tried once the deviance has risen this far above its least.
_HOPELESS = 60
_VALUES_AT_ONCE = 6_000_000


@dataclass(frozen=True, eq=False)
class Family:
    """The walks of one roughness. The last of the `noises` swamps the walk: the level is flat."""

    power: float
    smoother: DenseSmoother | SparseSmoother
    model: WorkingModel

    @property
    def noises(self) -> np.ndarray:
        return self.model.noises


@dataclass(frozen=True, eq=False)
class Design:
    """What depends on the locations alone. `pooling` turns sums by site into nearby means."""

    site_of: np.ndarray
    masses: np.ndarray
    families: tuple[Family, ...]
    by_site: sparse.csr_array
    pooling: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Posterior:
    """Each site's level. `deviations`, sites by draws, are in standard deviations from the mean.

    `noise` is the standard deviation of a row about its level, and `power` the mean roughness.
    """

    mean: np.ndarray
    sd: np.ndarray
    deviations: np.ndarray
    noise: float
    power: float

    def critical_draws(self, threshold: float) -> np.ndarray:
        """For above and for below, each draw's largest score among the sites that it has wrong.

        A site's score is its mean's distance from the threshold in standard deviations. So a draw
        agrees with every verdict that has a higher score than this. The draws come sorted.
        """
        # No draw of 1,000 can lie more than √1000 standard deviations from the mean.
        scores = (np.clip(self.mean - threshold, -40 * self.sd, 40 * self.sd) / self.sd).astype(
            "f4"
        )
        worst, step = np.zeros((2, DRAWS), np.float32), _VALUES_AT_ONCE // DRAWS
        for side, sign in enumerate((1, -1)):
            sites = np.flatnonzero((sign * scores > 0) & (sign * scores < 32))
            for first in range(0, len(sites), step):
                some = sites[first : first + step]
                score = sign * scores[some, None]
                wrong = self.deviations[some].astype(np.float32) * -sign >= score
                worst[side] = np.maximum(worst[side], (wrong * score).max(axis=0))
        # A step up, so that rounding cannot let in the very site that failed.
        return np.sort(worst).astype(float) * (1 + 1e-6)


def design_for(model: WorkingModel) -> Design:
    """The walks of every roughness on the sites of `model`."""
    key = "hot spot design", cache.digest(model.points, model.site_of), type(model.walk).__name__
    return cache.cached(key, lambda: _design(model))


def _design(model: WorkingModel) -> Design:
    points, masses = (model.points - model.points.mean(axis=0)) / model.scale, model.masses
    apart, near = KDTree(points).query(points, min(_NEIGHBORHOOD, len(points)))
    rows, families = len(model.site_of), []
    for k, power in enumerate(POWERS):
        progress.report(0.3 * k / len(POWERS), "Relating each place to its neighbours")
        smoother = (
            SparseSmoother(points, model.walk.parents, masses, power)
            if isinstance(model.walk, SparseWalk)
            else DenseSmoother(points, masses, power)
        )
        least = _LEAST_NOISE * (2 - power) * np.median(apart[:, 1]) ** power
        own = replace(model, walk=smoother, noises=noise_ladder(least, rows))
        families.append(Family(power, smoother, own))
    by_site = sparse.csr_array((np.ones(rows), (model.site_of, np.arange(rows))))
    shares = np.repeat(1 / masses[near].sum(axis=1), near.shape[1])
    pooling = sparse.csr_array((shares, near.ravel(), np.arange(0, near.size + 1, near.shape[1])))
    return Design(model.site_of, masses, tuple(families), by_site, pooling)


def draw_levels(design: Design, values: np.ndarray, seed: int) -> Posterior:
    """The posterior for one value on each row."""
    centre, scale, rng = values.mean(), values.std(), np.random.default_rng(seed)
    values = (values - centre) / scale
    draws = np.empty((len(design.masses), DRAWS), np.float32)
    mean, noise, power, done = np.zeros(len(draws)), 0.0, 0.0, 0
    for family, noises, variances in _models_drawn(design, values, rng):
        distinct, first, which = np.unique(noises, return_index=True, return_inverse=True)
        levels, excess, stretch = _fitted(design, family, values, distinct, variances[first])
        levels, root = levels.astype(np.float32), np.sqrt(design.masses, dtype=np.float32)[:, None]
        chance = (len(values) - 1) / rng.chisquare(len(values) - 1, len(noises))
        noise_sds = np.sqrt(variances * chance).astype(np.float32)
        step = max(_VALUES_AT_ONCE // len(draws), 64)
        for start in range(0, len(noises), step):
            progress.report(0.6 + 0.4 * done / DRAWS, "Drawing the surfaces that fit the data")
            some = slice(start, start + step)
            fits = which[some]
            normals, shocks = rng.standard_normal((2, len(draws), len(fits)), np.float32)
            shocks *= excess.take(fits, axis=1)
            usual, extra = family.smoother.errors(normals, shocks, noises[some])
            errors = (stretch.take(fits, axis=1) * usual + extra) * noise_sds[some] / root
            draws[:, done : done + len(fits)] = levels.take(fits, axis=1) + errors
            done += len(fits)
        mean += levels @ np.bincount(which) / DRAWS
        noise += variances.sum() / DRAWS
        power += family.power * len(noises) / DRAWS
    draws -= mean[:, None].astype(np.float32)
    sd = np.sqrt(np.einsum("ik,ik->i", draws, draws) / DRAWS)
    draws /= sd[:, None]
    return Posterior(
        centre + scale * mean,
        scale * sd.astype(float),
        draws.astype(np.float16),
        float(scale * np.sqrt(noise)),
        power,
    )


def _models_drawn(
    design: Design, values: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[Family, np.ndarray, np.ndarray]]:
    """Each family's draws of τ, from a prior that is even in log τ, with their noise variances."""
    curves = []
    for k, family in enumerate(design.families):
        progress.report(0.3 + 0.3 * k / len(POWERS), "Telling the noise from the level")
        curves.append(_likelihood(family, values))
    grids, variances, deviances = zip(*curves, strict=True)
    least = min(deviance.min() for deviance in deviances)
    weights = np.concatenate(
        [
            np.exp(-TEMPERING * (deviance - least) / 2) / len(family.noises)
            for family, deviance in zip(design.families, deviances, strict=True)
        ]
    )
    # Evenly spaced quantiles, so that no seed can miss a model that has some support.
    quantiles = (np.arange(DRAWS) + rng.random()) / DRAWS
    picks = np.searchsorted(np.cumsum(weights), quantiles * weights.sum()).clip(
        max=len(weights) - 1
    )
    for family, noises, variance in zip(design.families, grids, variances, strict=True):
        if len(own := picks[(picks >= 0) & (picks < len(noises))]):
            yield family, noises[own], variance[own]
        picks = picks - len(noises)


def _likelihood(family: Family, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A fine grid of τ, with each one's noise variance and REML deviance."""
    curve: list[Reml] = []
    for point in family.model.reml(np.empty((len(values), 1, 0)), values[:, None, None]):
        curve.append(point)
        coarse = np.hstack([each.deviance for each in curve])
        # A sparse walk works out two noises at a time.
        if len(curve) >= 4 and len(curve) % 2 == 0 and coarse[-2:].min() > coarse.min() + _HOPELESS:
            break
    parts = [(point.log_squares[0], point.log_determinant) for point in curve]
    log_noises, between = finer(family.noises[: len(curve)], parts, _FINER)
    fine = Reml(curve[0].degrees, *between.T)
    return np.exp(log_noises), np.exp(fine.log_squares + log_noises) / fine.degrees, fine.deviance


def _fitted(
    design: Design, family: Family, values: np.ndarray, noises: np.ndarray, variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each τ, the sites' levels, and two allowances for noise that is skewed or uneven.

    A row whose residual is too large for the model carries that `excess` as noise of its own, as
    in a wild bootstrap. The draws also `stretch` with the size of the residuals nearby.
    """
    masses, site_of = design.masses[:, None], design.site_of
    sums = design.by_site @ values
    residuals, unfitted = family.smoother.residuals(sums / np.sqrt(design.masses), noises)
    levels = (sums[:, None] - np.sqrt(masses) * residuals) / masses
    expected = variances * ((masses - 1 + unfitted) / masses)[site_of]
    ratios = (values[:, None] - levels[site_of]) ** 2 / expected
    nearby = wider = design.pooling @ (design.by_site @ ratios)
    for _ in range(_WIDER_POOLINGS):
        wider = design.pooling @ (masses * wider)
    usual = np.clip(wider, _LEAST_VARIANCE, 1)
    excess = np.sqrt(design.by_site @ np.maximum(ratios - usual[site_of], 0) / masses)
    stretch = np.sqrt(np.maximum(nearby, usual))
    return levels, excess.astype(np.float32), stretch.astype(np.float32)
