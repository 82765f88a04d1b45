"""The most powerful scale-free test between two covariances of a Gaussian vector."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq

# Imhof's integral in log u, by the trapezoid rule, whose error here is about 1e-9.
_STEP = 0.25
_NODES = np.exp(np.arange(-22, 30, _STEP))


def chance_positive(weights: np.ndarray) -> np.ndarray:
    """P(Σ w_j·χ²_j > 0) for the weights along the last axis (Imhof 1961)."""
    largest = np.maximum(np.abs(weights).max(axis=-1, keepdims=True), 1e-300)
    scaled = (weights / largest)[..., None] * _NODES
    waves = np.sin(np.arctan(scaled).sum(axis=-2) / 2)
    damping = np.exp(-np.log1p(scaled**2).sum(axis=-2) / 4)
    return np.clip(0.5 + _STEP / np.pi * (waves * damping).sum(axis=-1), 0, 1)


class RatioTest:
    """Rejects for large z'Ω₀⁻¹z / z'Ω₁⁻¹z. Along `axes`, Ω₀ is I and Ω₁ is diag(`ratios`)."""

    def __init__(self, null: np.ndarray, alternative: np.ndarray) -> None:
        self.ratios, self.axes = eigh(alternative, null)

    def statistic(self, z: np.ndarray) -> float:
        squares = (z @ self.axes) ** 2
        return float(squares.sum() / (squares / self.ratios).sum())

    def tails(self, statistic: float, covariances: np.ndarray) -> np.ndarray:
        """The chance of exceeding `statistic` under each of `covariances`."""
        variances, vectors = np.linalg.eigh(self.axes.T @ covariances @ self.axes)
        roots = vectors * np.sqrt(np.maximum(variances, 0))[:, None]
        forms = roots.swapaxes(1, 2) * (1 - statistic / self.ratios) @ roots
        return chance_positive(np.linalg.eigvalsh(forms))

    def power(self, alpha: float) -> float:
        """The chance under Ω₁ that the test of size `alpha` under Ω₀ rejects."""
        low, high = self.ratios[[0, -1]]
        if high <= low * (1 + 1e-9):
            return alpha
        critical = brentq(
            lambda t: chance_positive(1 - t / self.ratios) - alpha, low, high, rtol=1e-8
        )
        return float(chance_positive(self.ratios - critical))


def at_half_power(test_at: Callable[[float], RatioTest], low: float, high: float) -> RatioTest:
    """The test whose power at 5% is one half, for a parameter in this range; else the strongest."""

    def excess(log: float) -> float:
        return test_at(np.exp(log)).power(0.05) - 0.5

    # Power need not keep rising, so take its first crossing.
    logs = np.linspace(np.log(low), np.log(high), 7)
    for below, above in pairwise(logs):
        if excess(above) > 0:
            return test_at(
                np.exp(brentq(excess, below, above, xtol=1e-4) if excess(below) < 0 else below)
            )
    return test_at(high)
