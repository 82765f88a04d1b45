"""White noise on top of a mean's pattern, which hides how far the pattern reaches.

Noise dilutes the average correlation. With a share s of it, the pattern itself may average
max_corr / (1 - s), and an interval for the mean must allow for that. The sign is that neighbours
differ as if correlation had a short range, while the broad patterns are too strong for that range.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import chdtrc

from spatialel.core import cache
from spatialel.core.notes import Note, Remedy, warning
from spatialel.methods.benchmark import Benchmark, benchmark
from spatialel.methods.scpc.components import choose_components
from spatialel.model.fit import Fit
from spatialel.space.locations import sampled_rows

_FALSE_ALARMS = 0.07
_MOST_ROWS_ASKED = 5000
# The allowance is rounded up to one of these, so that other outcomes reuse its components.
_ALLOWANCES = np.array([0.05, 0.075, 0.1, 0.15, 0.2, 0.3])


def allowing_for_noise(fit: Fit, max_corr: float) -> float:
    """The average correlation to guard against: `max_corr`, unless `fit` is a noisy mean."""
    if fit.terms != ("Intercept",) or fit.model != "linear" or fit.clusters is not None:
        return max_corr
    family = benchmark(fit.locations, max_corr)
    patterns = choose_components(family).leading
    rows, nearest, gaps, powers = cache.cached(
        ("noise check", family.key), lambda: _expected(family, patterns)
    )
    values = fit.plain_residuals / fit.plain_residuals.std()
    gap = np.mean((values[rows, None] - values[nearest]) ** 2) / 2
    strength = ((values @ patterns) ** 2).sum() / np.exp(np.interp(gap, gaps, np.log(powers)))
    if chdtrc(patterns.shape[1], strength) >= _FALSE_ALARMS or gap <= gaps[0]:
        return max_corr
    needed = max_corr * (1 - gaps[0]) / max(1 - gap, 1e-3)
    return max(
        float(_ALLOWANCES[min(np.searchsorted(_ALLOWANCES, needed), len(_ALLOWANCES) - 1)]),
        max_corr,
    )


def noise_notes(fit: Fit, max_corr: float) -> list[Note]:
    """A warning if a mean has noise on top."""
    if (needed := allowing_for_noise(fit, max_corr)) == max_corr:
        return []
    remedy = Remedy(
        f"regress allows for that, as does max_corr={needed:g}.",
        "The Regression page allows for that, as does guarding against a correlation of "
        f"{needed:g}.",
    )
    sentence = (
        "the outcome has white noise on top of a far-reaching pattern, so the interval may be "
        "too short."
    )
    return [warning("noise_on_top", sentence, remedy)]


def _expected(family: Benchmark, patterns: np.ndarray) -> tuple[np.ndarray, ...]:
    """Some rows and their nearest; then the mean semivariance of those pairs, and the patterns'
    mean power, under each member of the family."""
    points = family.locations.points
    rows = sampled_rows(points, _MOST_ROWS_ASKED)
    apart, nearest = KDTree(points, balanced_tree=False).query(points[rows], [2, 3, 4, 5])
    rates = family.rates / family.tree.scale
    gaps = np.r_[1 - np.exp(-np.multiply.outer(rates, apart)).mean(axis=(1, 2)), 1]
    [covariances] = family.covariances([patterns])
    return rows, nearest, gaps, np.trace(covariances, axis1=1, axis2=2) / patterns.shape[1]
