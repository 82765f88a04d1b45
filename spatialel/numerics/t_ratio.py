"""The exact distribution of |Z_0| / √(mean of Z_1², …, Z_q²) for a Gaussian Z."""

import math
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy.optimize import brentq

from spatialel.numerics.compiled import kernel

# Gauss-Legendre in u, with φ = u²·π/2 to resolve the layer at φ = 0 that small ratios have.
_u, _w = np.polynomial.legendre.leggauss(64)
_NODES = np.sin(np.pi / 2 * ((_u + 1) / 2) ** 2) ** 2
_WEIGHTS = _w * (_u + 1) / 2


@dataclass(frozen=True, eq=False)
class TRatio:
    """The worst case of that ratio over several covariance matrices.

    For each, Z_1..Z_q have been rotated to independent parts with these `variances`. Z_0
    takes the variances `loadings` from them. A last part, of variance 0, is Z_0's own.
    """

    variances: np.ndarray
    loadings: np.ndarray
    _critical: dict[float, float] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, covariances: np.ndarray) -> "TRatio":
        """From covariance matrices shaped (K, q + 1, q + 1)."""
        covariances = covariances[covariances[:, 0, 0] > 0]
        covariances = covariances / covariances[:, :1, :1]
        variances, axes = np.linalg.eigh(covariances[:, 1:, 1:])
        real = variances > 1e-10 * np.maximum(variances[:, -1:], 1)
        shared = np.einsum("kj,kjl->kl", covariances[:, 0, 1:], axes) ** 2
        loadings = np.where(real, shared / np.where(real, variances, 1), 0)
        own = np.maximum(1 - loadings.sum(axis=1, keepdims=True), 1e-14)
        variances = np.where(real, variances, 0) / variances.shape[1]
        return cls(np.hstack([variances, np.zeros_like(own)]), np.hstack([loadings, own]))

    def joined(self, other: "TRatio") -> "TRatio":
        """The worst case over both sets of matrices."""
        return TRatio(
            np.vstack([self.variances, other.variances]), np.vstack([self.loadings, other.loadings])
        )

    def tails(self, ratio: float) -> np.ndarray:
        """The probability of exceeding `ratio` under each matrix."""
        return _tails(
            self.variances, self.loadings, float(min(abs(ratio), 1e100)), _NODES, _WEIGHTS
        )

    def p_value(self, ratio: float) -> float:
        """The largest probability of exceeding `ratio`."""
        return float(min(self.tails(ratio).max(), 1))

    def critical_value(self, alpha: float) -> float:
        """The ratio whose p-value is `alpha`; inf if there is none."""
        if alpha not in self._critical:
            self._critical[alpha] = self._solve(alpha)
        return self._critical[alpha]

    def _solve(self, alpha: float) -> float:
        @cache
        def excess(ratio: float) -> float:
            # In logarithms the tail is nearly straight, which saves a third of the steps.
            return math.log(max(self.p_value(ratio), 1e-300) / alpha)

        low, high = 2.0, 4.0
        while excess(high) > 0:
            low, high = high, 4 * high
            if high > 1e18:
                return np.inf
        if excess(low) <= 0:
            low, high = 0.0, low
            if excess(low) <= 0:
                return 0.0
        return float(brentq(excess, low, high, xtol=1e-12))


def _tails_in_numpy(
    variances: np.ndarray,
    loadings: np.ndarray,
    ratio: float,
    nodes: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """`_tails` with the same operations in the same order, so that a small map needs no numba."""
    scaled, root = ratio * ratio * variances, loadings[:, -1:]
    with np.errstate(all="ignore"):
        for _ in range(200):
            inverse = 1 / (root + scaled)
            total = np.cumsum(loadings * inverse, axis=1)[:, -1:]
            slope = np.cumsum(loadings * inverse * inverse, axis=1)[:, -1:]
            if (settled := total - 1 < 1e-13).all():
                break
            root = np.where(settled, root, root + total * (total - 1) / slope)
        poles = scaled / root
        shares = loadings / (root * (1 + poles))
        # NumPy reduces along a middle axis in order, and along the last in pairs.
        factors = nodes / (nodes + poles[:, :, None])
        roots = np.sqrt(factors.prod(axis=1) / (shares[:, :, None] * factors).sum(axis=1))
    return np.cumsum(weights * roots, axis=1)[:, -1]


@kernel(
    error_model="numpy",
    plain=_tails_in_numpy,
    cost=lambda variances, *_: 2e-4 + 5e-7 * variances.size,
)
def _tails(
    variances: np.ndarray,
    loadings: np.ndarray,
    ratio: float,
    nodes: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Bakirov and Székely's integral, from the characteristic polynomial alone.

    The quadratic form is a·a' - ratio²·diag(variances), a² being the loadings. Its one positive
    eigenvalue ω solves Σ w_j = 1 with w_j = a_j² / (ω + ratio²·variance_j). With
    s_j = x / (x + ratio²·variance_j / ω), the tail is the mean of √(Π s_j / Σ w_j·s_j) over
    x = sin²φ, φ from 0 to π/2.
    """
    tails = np.zeros(len(variances))
    parts = variances.shape[1]
    product, mixture = np.empty(len(nodes)), np.empty(len(nodes))
    for k in range(len(variances)):
        # Newton's method on 1 / Σ w_j, which is concave: from below it never overshoots.
        root = loadings[k, -1]
        for _ in range(200):
            total = slope = 0.0
            for j in range(parts):
                inverse = 1 / (root + ratio * ratio * variances[k, j])
                total += loadings[k, j] * inverse
                slope += loadings[k, j] * inverse * inverse
            if total - 1 < 1e-13:
                break
            root += total * (total - 1) / slope
        product[:], mixture[:] = 1, 0
        for j in range(parts):
            pole = ratio * ratio * variances[k, j] / root
            share = loadings[k, j] / (root * (1 + pole))
            for i in range(len(nodes)):
                factor = nodes[i] / (nodes[i] + pole)
                product[i] *= factor
                mixture[i] += share * factor
        for i in range(len(nodes)):
            tails[k] += weights[i] * np.sqrt(product[i] / mixture[i])
    return tails
