"""Skewed values with mean zero, made from standard normal ones so that they stay correlated."""

import numpy as np
from scipy.special import ndtr, ndtri

LAWS = {
    "normal": lambda z: z,
    "lognormal (σ = 0.5)": lambda z: np.exp(z / 2) - np.exp(1 / 8),
    "lognormal": lambda z: np.exp(z) - np.exp(1 / 2),
    "lognormal (σ = 1.5)": lambda z: np.exp(1.5 * z) - np.exp(9 / 8),
    "exponential, reversed": lambda z: 1 + np.log(ndtr(z)),
    "binary, 5% ones": lambda z: (z > ndtri(0.95)) - 0.05,
}
