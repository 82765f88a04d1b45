"""SCPC's critical values from full n x n matrices, written to be read rather than to be fast."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from tests.layouts import dense_decay_rate, dense_distances, points


def awkward_layout(kind, n, rng):
    """Locations that strain a tree, with an outcome and a smooth and a rough regressor."""
    xy, crs = rng.random((n, 2)), None
    if kind == "clustered":
        centres, spreads = rng.random((12, 2)), 10 ** rng.uniform(-4, -1, 12)
        member = rng.integers(12, size=n)
        xy = centres[member] + spreads[member, None] * rng.standard_normal((n, 2))
    elif kind == "repeated":
        xy = xy[rng.integers(n // 3, size=n)]
    elif kind == "collinear":
        xy[:, 1] = 0.5 * xy[:, 0]
    elif kind == "lattice":
        xy = np.column_stack(np.divmod(np.arange(n), int(n**0.5))) / n**0.5
    smooth = np.sin(5 * xy[:, 0]) + xy[:, 1]
    if kind == "world-wide":
        xy, crs = np.c_[360 * xy[:, 0] - 180, np.degrees(np.arcsin(2 * xy[:, 1] - 1))], 4326
    return points(xy, crs, y=rng.standard_normal(n), smooth=smooth, rough=rng.standard_normal(n))


def dense_family(data, max_corr=0.03):
    """Each Σ(c) in turn, from c0 until it stops changing."""
    distances = dense_distances(data.get_coordinates().to_numpy(), data.crs is not None)
    rate = dense_decay_rate(distances, max_corr)
    nearest = distances[distances > 0].min()
    while rate * nearest < 20:
        exponents = rate * distances
        yield np.exp(-exponents, out=np.zeros_like(exponents), where=exponents < 40)
        rate *= 1.2


def rejection_probability(omega, critical):
    q = len(omega) - 1
    scaled = np.diag([1] + [-(critical**2) / q] * q) @ omega
    *negative, positive = np.sort(np.linalg.eigvals(scaled).real)
    ratios = np.minimum(negative, 0) / positive

    def integrand(x):
        return x ** ((q - 1) / 2) / np.sqrt((1 - x) * np.prod(x - ratios))

    return quad(integrand, 0, 1)[0] / np.pi


def critical_value(omegas, alpha=0.05):
    critical = 0.5
    for omega in omegas:
        if rejection_probability(omega, critical) > alpha:
            critical = brentq(lambda c, o=omega: rejection_probability(o, c) - alpha, critical, 500)
    return critical


def dense_critical_values(data, regressors, components, max_corr=0.03):
    """The unconditional critical value, then each coefficient's conditional one."""
    n = len(data)
    weights = [np.column_stack([np.ones(n) / n**0.5, components])]
    inverse = np.linalg.pinv(regressors)
    for influence in n * inverse[:, :, None]:
        signed = np.sign(influence) * components
        unexplained = signed - regressors @ (inverse @ signed)
        weights.append(np.hstack([abs(influence) / n**0.5, influence * unexplained]))
    omegas = [[w.T @ sigma @ w for w in weights] for sigma in dense_family(data, max_corr)]
    plain, *conditional = zip(*omegas, strict=True)
    unconditional = critical_value([*plain, weights[0].T @ weights[0]])
    return np.array([unconditional] + [max(unconditional, critical_value(o)) for o in conditional])
