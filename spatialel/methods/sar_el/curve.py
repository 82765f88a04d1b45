"""The curve and its limits at any number of points."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from spatialel.core import progress
from spatialel.methods.sar_el.bands import Band
from spatialel.methods.sar_el.design import spread_out
from spatialel.numerics.threads import thread_map

# A point's own limits cost two solves. Past these counts of points, and of points times rows, the
# limits are interpolated.
MAX_EXACT_POINTS = 8000
MAX_EXACT_WORK = 64_000_000
_NEAREST = 4
_POINTS_A_JOB = 256


class Curve(NamedTuple):
    """Estimates, and their distances to the limits as the band's `reaches` gives them."""

    estimates: np.ndarray
    reaches: np.ndarray

    def limits(self, widening: float | None) -> np.ndarray:
        """The estimates, the lower limits and the upper limits, as three rows.

        With `widening` they are those of the simultaneous band, made that many times as wide.
        """
        reaches = self.reaches[:, :2] if widening is None else widening * self.reaches[:, 2:]
        below, above = reaches.T
        return np.array([self.estimates, self.estimates - below, self.estimates + above])


def exact_points(n: int) -> int:
    """The most distinct points that get limits of their own, with n rows of data."""
    return min(MAX_EXACT_POINTS, MAX_EXACT_WORK // n)


def curve_at(band: Band, points: np.ndarray, level: float, simultaneous: bool = True) -> Curve:
    """The curve of the standardised outcome at the scaled `points`, with or without its band."""
    distinct, places = np.unique(points, axis=0, return_inverse=True)
    most = exact_points(len(band.design))
    with progress.stage(0, 0.3):
        estimates, norms = estimates_at(band, distinct)
    reaches_at = partial(band.reaches, level=level, simultaneous=simultaneous)
    with progress.stage(0.3, 1):
        if len(distinct) > most:
            # The width follows ‖l‖, which is known at every point; the rest varies slowly.
            anchors = spread_out(distinct, most, band.bandwidth / 20, _NEAREST)
            reaches = _nearby_together(reaches_at, distinct[anchors])
            ratios = _interpolate(distinct[anchors], reaches / norms[anchors, None], distinct)
            reaches = norms[:, None] * ratios
        else:
            reaches = _nearby_together(reaches_at, distinct)
    return Curve(estimates[places], reaches[places])


def estimates_at(band: Band, points: np.ndarray) -> np.ndarray:
    """Two rows: the standardised curve l'y at the scaled `points`, and ‖l‖."""
    return _nearby_together(partial(_estimates, band), points).T


def _nearby_together(work: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
    """`work(points)`, done in an order in which each batch of them reaches few rows."""
    order = KDTree(points).indices
    return work(points[order])[np.argsort(order)]


def _estimates(band: Band, points: np.ndarray) -> np.ndarray:
    """l'y and ‖l‖, in a row for each point."""
    fits, size = band.design.local_fits(band.bandwidth, band.linear), _POINTS_A_JOB
    batches = [points[i : i + size] for i in range(0, len(points), size)]
    parts = []
    for first in range(0, len(batches), 8):
        progress.report(first / len(batches), "Evaluating the curve")
        some = batches[first : first + 8]
        parts += thread_map(lambda batch: fits.estimates(batch, band.smoothed), some)
    return np.hstack(parts).T


def _interpolate(anchors: np.ndarray, values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Shepard's interpolation from the nearest anchors, whose weights fade to zero at the last."""
    distances, nearest = KDTree(anchors).query(points, _NEAREST)
    nearness = 1 / np.maximum(distances, 1e-14)
    weights = (nearness - nearness[:, -1:] * (1 - 1e-4)) ** 2
    return np.einsum("pk,pkv->pv", weights / weights.sum(axis=1, keepdims=True), values[nearest])
