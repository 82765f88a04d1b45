"""Spatial random walks: the variance of a difference grows as the distance."""

from typing import NamedTuple

import numpy as np

from spatialel.core import cache
from spatialel.core.notes import Note
from spatialel.model.contrasts.working_model import working_model
from spatialel.numerics.distances import distances
from spatialel.numerics.sequential_field import NEIGHBORS, SequentialRoot
from spatialel.numerics.vecchia import Factor
from spatialel.numerics.walks.sparse import SparseWalk
from spatialel.simulation.fields import EXACT_UP_TO, DenseRoot, Field, Root
from spatialel.space.locations import Locations


class _Centred(NamedTuple):
    """`scale` times `root`, less the mean over the sites, each of which has its share of rows."""

    root: Root
    shares: np.ndarray
    scale: float

    def times(self, noise: np.ndarray) -> np.ndarray:
        values = self.root.times(noise)
        return self.scale * (values - self.shares @ values)

    def transposed_times(self, columns: np.ndarray) -> np.ndarray:
        centred = columns - np.outer(self.shares, columns.sum(axis=0))
        return self.scale * self.root.transposed_times(centred)


def random_walk(locations: Locations) -> Field:
    """Lévy–Brownian motion less its mean over the map, with a mean variance of about 1."""
    return cache.cached(("random walk", locations.key), lambda: _walk(locations))


def _walk(locations: Locations) -> Field:
    model = working_model(locations, dense_up_to=0)
    points, shares, walk = model.points, model.masses / len(locations), model.walk
    some = points[model.site_of[np.argsort(model.site_of)][:: 1 + len(locations) // 2000]]
    scale = float(distances(some, some).mean() / model.scale / 2) ** -0.5
    root: Root
    if isinstance(walk, SparseWalk) and len(points) > EXACT_UP_TO:
        root = SequentialRoot.inverting(walk.parents, Factor(walk.weights, walk.diagonal))
        sentence = f"The walk is approximated: each value is drawn given {NEIGHBORS} nearby ones."
        notes = [Note("field_approximated", sentence)]
    else:
        apart = distances(points, points) / model.scale
        factor = np.zeros_like(apart)
        factor[1:, 1:] = np.linalg.cholesky((apart[1:, :1] + apart[:1, 1:] - apart[1:, 1:]) / 2)
        root, notes = DenseRoot(factor), []
    return Field(len(points), model.site_of, _Centred(root, shares, scale), 0.0, tuple(notes))
