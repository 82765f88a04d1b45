"""The curve and its limits at any number of points."""

import numpy as np
from scipy.spatial import KDTree

from spatialel import progress
from spatialel.methods.sar_el.bands import Band
from spatialel.numerics.smoothers import kernel_weights
from spatialel.numerics.threads import thread_map

# Each point's own limits cost two solves. Past this many distinct points they are interpolated.
MAX_EXACT_POINTS = 1000
_NEAREST = 4
_WEIGHTS_AT_ONCE = 2**18


def curve_limits(band: Band, points: np.ndarray, level: float, simultaneous: bool) -> np.ndarray:
    """The estimate, lower limit and upper limit, as columns, at each of the scaled `points`."""
    distinct, places = np.unique(points, axis=0, return_inverse=True)
    with progress.stage(0, 0.3):
        estimates, norms = _estimates(band, distinct)
    with progress.stage(0.3, 1):
        if len(distinct) > MAX_EXACT_POINTS:
            # The width follows ‖l‖, which is known at every point; the rest varies slowly.
            anchors = _spread_out(distinct, band.bandwidth / 20)
            ratios = band.reaches(distinct[anchors], level, simultaneous) / norms[anchors, None]
            reaches = norms[:, None] * _interpolate(distinct[anchors], ratios, distinct)
        else:
            reaches = band.reaches(distinct, level, simultaneous)
    limits = np.column_stack([estimates, estimates - reaches[:, 0], estimates + reaches[:, 1]])
    return limits[places]


def _estimates(band: Band, points: np.ndarray) -> np.ndarray:
    """l'y and ‖l‖ at each point."""

    def evaluate(some: np.ndarray) -> np.ndarray:
        weights = kernel_weights(some, band.design.scaled, band.bandwidth, band.linear)
        return np.array([weights @ band.smoothed, np.sqrt(np.einsum("ij,ij->i", weights, weights))])

    size = max(_WEIGHTS_AT_ONCE // len(band.design), 32)
    batches = [points[i : i + size] for i in range(0, len(points), size)]
    parts = []
    for first in range(0, len(batches), 32):
        progress.report(first / len(batches), "Evaluating the curve")
        parts += thread_map(evaluate, batches[first : first + 32])
    return np.hstack(parts)


def _spread_out(points: np.ndarray, close_enough: float) -> np.ndarray:
    """Pick points, each the farthest from those before it, so that the outliers come first."""
    axes = np.ascontiguousarray(points.T)
    chosen, gaps = [0], np.full(len(points), np.inf)
    while len(chosen) < MAX_EXACT_POINTS:
        np.minimum(gaps, ((axes - axes[:, chosen[-1:]]) ** 2).sum(axis=0), out=gaps)
        if gaps.max() <= close_enough**2 and len(chosen) >= _NEAREST:
            break
        # The first of the farthest, so that rounding does not choose among the points of a lattice.
        chosen.append(int(np.argmax(gaps >= gaps.max() * (1 - 1e-9))))
    return np.array(chosen)


def _interpolate(anchors: np.ndarray, values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Shepard's interpolation from the nearest anchors, whose weights fade to zero at the last."""
    distances, nearest = KDTree(anchors).query(points, _NEAREST)
    nearness = 1 / np.maximum(distances, 1e-14)
    weights = (nearness - nearness[:, -1:] * (1 - 1e-4)) ** 2
    return np.einsum("pk,pkv->pv", weights / weights.sum(axis=1, keepdims=True), values[nearest])
