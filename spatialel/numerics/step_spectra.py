"""Step spectra, and the conditions of Müller and Watson's (2022) Theorem 2 on them.

In the plane exp(-c·d) is the integral of c·ω·(c² + ω²)^(-3/2)·J0(ω·d) over ω ≥ 0. A step spectrum
multiplies that density by M above a frequency θ, so its covariance is the benchmark's plus M - 1
times the part above θ.
"""

import numpy as np
from scipy.special import j0

from spatialel.numerics.threads import thread_map

# The values of θ / c. Below them a step changes nothing; above them it adds white noise.
STEPS = np.geomspace(0.03, 40, 80)
# The part above θ is tabulated against θ·d this finely, and is negligible past the table's end.
_SPACING, _END = 0.05, 400.0
_ROUNDING = 1e-9


def high_frequency_parts(scaled_distances: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """W'HW for the part H of the benchmark above each of `STEPS`; the distances are times c."""
    nodes, shares = np.polynomial.legendre.leggauss(256)
    frequencies = np.outer((nodes + 1) / 2, STEPS)
    densities = shares[:, None] * STEPS / 2 * frequencies * (1 + frequencies**2) ** -1.5
    products = np.arange(0, _END + 2 * _SPACING, _SPACING)
    tables = densities.T @ j0(np.outer((nodes + 1) / 2, products))
    first, second = np.triu_indices(len(weights))
    pairs = scaled_distances[first, second]
    whole = np.exp(-np.minimum(pairs, 40))
    places = first * len(weights) + second

    def part(k: int) -> np.ndarray:
        position = np.minimum(pairs * (STEPS[k] / _SPACING), _END / _SPACING)
        index = position.astype(np.intp)
        below = tables[k][index] + (position - index) * np.diff(tables[k])[index]
        upper = np.zeros(len(weights) ** 2)
        upper[places] = np.where(position < _END / _SPACING, whole - below, 0)
        upper[:: len(weights) + 1] /= 2
        half = weights.T @ upper.reshape(len(weights), -1) @ weights
        return half + half.T

    return np.array(thread_map(part, range(len(STEPS))))


def mixtures_keep_size(benchmark: np.ndarray, others: np.ndarray, critical: float) -> bool:
    """Whether no mixture of the covariances `others` can reject more often than `benchmark`.

    Each is the (q + 1)-square covariance of the estimate and the q components' scores. The
    conditions are sufficient, not necessary.
    """
    q = len(benchmark) - 1
    scale = np.r_[1, np.full(q, critical / np.sqrt(q))]
    signs = np.r_[1, -np.ones(q)]
    root = np.linalg.cholesky(benchmark * np.outer(scale, scale))
    values, rotation = np.linalg.eigh(root.T * signs @ root)
    # The theorem leaves the eigenvectors' lengths free. These make P'DP diagonal with entries ±1.
    vectors = np.linalg.solve(root.T, rotation * np.sqrt(np.abs(values)))
    moved = np.linalg.solve(vectors, (signs[:, None] * others * np.outer(scale, scale)) @ vectors)
    moved /= np.linalg.eigvals(moved).real.max(axis=1)[:, None, None]
    symmetric = np.linalg.eigvalsh(moved + moved.swapaxes(1, 2)) / 2
    top = symmetric[:, -1:]
    # Both lists of negative eigenvalues run from the smallest in size to the largest.
    slack = -symmetric[:, -2::-1] + top * values[-2::-1] / values[-1]
    return bool((np.cumsum(slack, axis=1) - (top - 1) >= -_ROUNDING).all())
