"""Plain dense helpers for simulating data, independent of the library's fast paths."""

import geopandas as gpd
import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.spatial.distance import cdist


def points(xy, crs=None, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*np.transpose(xy)), crs=crs)


def dense_distances(xy, geographic=False):
    if not geographic:
        return cdist(xy, xy)
    lon, lat = np.radians(xy).T
    haversine = (
        np.sin((lat[:, None] - lat) / 2) ** 2
        + np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    )
    return 2 * 6371.0088 * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def dense_decay_rate(distances, mean_correlation):
    pairs = distances[np.triu_indices(len(distances), 1)]
    scaled = pairs / pairs.mean()
    log_rate = brentq(lambda t: np.exp(-np.exp(t) * scaled).mean() - mean_correlation, -5, 15)
    return np.exp(log_rate) / pairs.mean()


def benchmark_fields(xy, mean_correlation, count, rng):
    """`count` Gaussian fields with exponential correlation, as rows."""
    distances = dense_distances(xy)
    covariance = np.exp(-dense_decay_rate(distances, mean_correlation) * distances)
    return rng.standard_normal((count, len(xy))) @ np.linalg.cholesky(covariance).T


def covers_at_least(hits, level):
    """Whether `hits` are consistent with coverage of `level` or more, by a 0.1% binomial test."""
    return stats.binom.cdf(np.sum(hits), len(hits), level) > 0.001


def walks(xy, count, rng):
    """`count` Lévy–Brownian walks as rows, each zero at a point just off the first location."""
    towards = np.linalg.norm(xy - xy[0] - 1e-3, axis=1)
    covariance = (towards[:, None] + towards - dense_distances(xy)) / 2
    return rng.standard_normal((count, len(xy))) @ np.linalg.cholesky(covariance).T
