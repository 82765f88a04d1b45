"""Distances between points in the plane (two columns) or on the globe (three)."""

import numpy as np
from scipy.spatial.distance import cdist

EARTH_RADIUS_KM = 6371.0088


def arc_length(chord: np.ndarray) -> np.ndarray:
    """Great-circle kilometres for straight-line kilometres through the globe."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_KM), 1))


def chord_length(arc: float) -> float:
    """The inverse of `arc_length`."""
    return float(2 * EARTH_RADIUS_KM * np.sin(min(arc / (2 * EARTH_RADIUS_KM), np.pi / 2)))


def distances(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The distance from each of `points` to each of `others`."""
    straight = cdist(points, others)
    return arc_length(straight) if points.shape[1] == 3 else straight
