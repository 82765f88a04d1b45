"""Empirical likelihood for one equation, where the hull is an interval and λ can be bracketed."""

import numpy as np
from numba import njit

# Everything in fastmath but the promise that no value is infinite.
SIMD = {"reassoc", "contract", "arcp", "nsz"}


@njit(nogil=True, cache=True, fastmath=SIMD, error_model="numpy")
def scalar_statistic(values: np.ndarray) -> float:
    """2 Σ log(1 + λ·t), with λ the root of Σ t / (1 + λ·t); inf if the values share a sign."""
    low = high = values[0]
    for i in range(len(values)):
        low, high = min(low, values[i]), max(high, values[i])
    if low >= 0 or high <= 0:
        return 0.0 if low == high == 0 else np.inf
    # No weight exceeds 1, which keeps 1 + λ·t above 1/n.
    margin = 1 - 1 / len(values)
    left, right = -margin / high, -margin / low
    multiplier = 0.0
    for _ in range(300):
        slope = curvature = 0.0
        for i in range(len(values)):
            ratio = values[i] / (1 + multiplier * values[i])
            slope += ratio
            curvature += ratio * ratio
        if slope * slope <= 1e-14 * curvature:
            break
        if slope > 0:
            left = multiplier
        else:
            right = multiplier
        multiplier += slope / curvature
        if not left < multiplier < right:
            multiplier = 0.5 * (left + right)
    # Logarithms are the cost, so take one for each run of factors.
    total = 0.0
    for first in range(0, len(values), 16):
        product = 1.0
        for value in values[first : first + 16]:
            product *= 1 + multiplier * value
        total += np.log(product)
    return max(2 * total, 0.0)


@njit(nogil=True, cache=True)
def scalar_statistics(samples: np.ndarray) -> np.ndarray:
    """`scalar_statistic` of each row."""
    statistics = np.empty(len(samples))
    for i in range(len(samples)):
        statistics[i] = scalar_statistic(samples[i])
    return statistics
