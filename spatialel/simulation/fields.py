"""Gaussian random fields of unit variance on any locations."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from spatialel.core import cache, progress
from spatialel.core.errors import InputError, as_number, check_choice, check_count
from spatialel.core.notes import Note, Remedy
from spatialel.methods.benchmark import benchmark
from spatialel.numerics.distances import EARTH_RADIUS_KM, arc_length, chord_length
from spatialel.numerics.group_sums import group_sums
from spatialel.numerics.pairs.histograms import pair_counts
from spatialel.numerics.sequential_field import (
    BITS,
    NEIGHBORS,
    SequentialRoot,
    coarse_to_fine,
    earlier_neighbors,
    snapped,
)
from spatialel.numerics.vecchia import NUGGET, Variogram, vecchia_factor
from spatialel.space.locations import Locations

KINDS = {"exponential": "exponential", "matern": "Matérn"}
# Up to this many distinct locations a field is exact.
EXACT_UP_TO = 2000
_PROBES = 32


class Root(Protocol):
    """A matrix L, where L·L' is a field's covariance."""

    def times(self, noise: np.ndarray) -> np.ndarray: ...

    def transposed_times(self, columns: np.ndarray) -> np.ndarray: ...


class DenseRoot(NamedTuple):
    factor: np.ndarray

    def times(self, noise: np.ndarray) -> np.ndarray:
        return self.factor @ noise

    def transposed_times(self, columns: np.ndarray) -> np.ndarray:
        return self.factor.T @ columns


@dataclass(frozen=True, eq=False)
class Field:
    """A linear map from `size` independent standard normals to a value at each location.

    Location i takes value `site_of[i]`, so rows that share a location share their value. `rate`
    multiplies the distance in the correlation function, and is inf for independent values.
    """

    size: int
    site_of: np.ndarray
    root: Root | None = None
    rate: float = np.inf
    notes: tuple[Note, ...] = ()

    def draw(self, count: int, seed: int = 0) -> np.ndarray:
        """`count` independent fields as columns. The first ones do not depend on `count`."""
        generator = np.random.default_rng(check_count("seed", seed, 0))
        return self.of(generator.standard_normal((count, self.size)).T)

    def of(self, noise: np.ndarray) -> np.ndarray:
        """The field that each column of `noise`, shaped (size, count), makes."""
        return (noise if self.root is None else self.root.times(noise))[self.site_of]

    def variances(self, weights: np.ndarray) -> np.ndarray:
        """The exact variance of Σ_i w_i·field_i, for each column w of `weights`."""
        sums = group_sums(self.site_of, weights, self.size)
        return ((sums if self.root is None else self.root.transposed_times(sums)) ** 2).sum(axis=0)


def random_field(locations: Locations, strength: float, kind: str = "exponential") -> Field:
    """The field whose average correlation over all pairs of locations is `strength`.

    A draw depends neither on the order of the locations nor on the unit of length.

    Parameters
    ----------
    strength : float
        From 0, for independent values, to below 1.
    kind : {"exponential", "matern"}
        The correlation exp(-c·d), or the smoother (1 + c·d)·exp(-c·d). On the globe the Matérn's
        d is the straight line, since with great circles it is no correlation function.

    Examples
    --------
    >>> grid = Locations(np.indices((20, 25), dtype=float).reshape(2, -1).T)
    >>> random_field(grid, 0.03).draw(4, seed=1).shape
    (500, 4)
    """
    check_choice("The kind of field", kind, KINDS)
    if not 0 <= as_number(strength) < 1:
        raise InputError(f"strength must be a number from 0 to below 1, not {strength!r}.")
    if strength == 0:
        return Field(len(locations), spatial_ranks(locations))
    key = ("random field", locations.key, float(strength), kind)
    return cache.cached(key, lambda: _correlated(locations, float(strength), kind))


def average_correlation(
    locations: Locations, strength: float, kind: str = "exponential"
) -> Callable[[float], float]:
    """The average pairwise correlation as a function of the rate, most precise near `strength`."""
    family, n = benchmark(locations, strength), len(locations)
    pairs = pair_counts(family.tree, family.resolution)
    apart = family.resolution.bin_distances() * family.tree.scale
    if kind == "matern" and locations.on_globe:
        apart = np.vectorize(chord_length)(apart)
    return lambda rate: float(pairs @ _correlation(apart, 1, rate, kind) - n) / (n * (n - 1))


def spatial_ranks(locations: Locations, *tie_breakers: np.ndarray) -> np.ndarray:
    """Each location's place in an order that the rows' own order does not affect."""
    return np.argsort(np.lexsort([*tie_breakers[::-1], *snapped(locations.points)[0].T[::-1]]))


def _correlation(straight: np.ndarray, step: float, rate: float, kind: str) -> np.ndarray:
    apart = straight * step
    scaled = rate * (arc_length(apart) if kind == "great circle" else apart)
    return np.exp(-scaled) * (1 + scaled if kind == "matern" else 1)


def _correlated(locations: Locations, strength: float, kind: str) -> Field:
    cells, step = snapped(locations.points)
    cells, site_of, sizes = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    shared = sizes @ (sizes - 1) / (len(locations) * (len(locations) - 1))
    if shared >= strength * (1 - 1e-9):
        raise InputError(
            f"{shared:.1%} of all pairs of rows share a location, so their average correlation "
            f"cannot be as low as {strength:g}.",
            Remedy(
                "Raise the strength, or pass cluster= with the column that names each location.",
                "Raise the strength, or cluster by the column that names each location.",
            ),
        )
    rate = _rate(locations, strength, kind)
    form = "great circle" if kind == "exponential" and locations.on_globe else kind
    correlation = partial(_correlation, step=step, rate=rate, kind=form)
    if len(cells) <= EXACT_UP_TO:
        matrix = correlation(cdist(cells, cells)) + NUGGET * np.eye(len(cells))
        return Field(len(cells), site_of, DenseRoot(np.linalg.cholesky(matrix)), rate)
    order = coarse_to_fine(cells, BITS)
    points = cells[order].astype(float)
    progress.report(0, "Preparing the random field")
    curvature = step / EARTH_RADIUS_KM if form == "great circle" else 0.0
    variogram = Variogram(curvature, rate=rate * step, smooth=kind == "matern")
    parents = earlier_neighbors(points)
    root = SequentialRoot.inverting(parents, vecchia_factor(points, parents, variogram))
    field = Field(len(cells), np.argsort(order)[site_of], root, rate)
    probes = np.linspace(0, len(points) - 1, _PROBES).astype(int)
    worst = max(
        np.abs(_covariances(root, some) - correlation(cdist(points, points[some]))).max()
        for some in probes.reshape(-1, 8)
    )
    n = len(locations)
    realised = (field.variances(np.ones((n, 1)))[0] - n) / (n * (n - 1))
    note = Note(
        "field_approximated",
        f"The {KINDS[kind]} field of strength {strength:.3g} is approximated on this many "
        f"locations: each value is drawn given {NEIGHBORS} nearby ones. Its average "
        f"correlation is {realised:.3g}, and no covariance with {_PROBES} test locations is "
        f"off by more than {np.ceil(1000 * worst) / 1000:.3f}.",
    )
    return replace(field, notes=(note,))


def _covariances(root: SequentialRoot, sites: np.ndarray) -> np.ndarray:
    """The columns of L·L' for `sites`."""
    return root.times(root.transposed_times(np.arange(len(root.std_errors))[:, None] == sites))


def _rate(locations: Locations, strength: float, kind: str) -> float:
    rate = benchmark(locations, strength).decay_rate
    if kind == "exponential":
        return rate
    average = average_correlation(locations, strength, kind)
    return rate * np.exp(brentq(lambda log: average(rate * np.exp(log)) - strength, -5, 30))
