"""Would a straight line do? The restricted likelihood ratio test of a term's bends.

With the other penalties held, the statistic depends on the data only through the block's few scores
and one sum of squares, so its null distribution is simulated from those.
"""

import numpy as np

from spatialel.methods.sar_el.spline.limits import Limits

DRAWS = 1999


def straightness(limits: Limits, position: int) -> float:
    """The p-value for the smooth at `position`, which is no smaller than 1 / (DRAWS + 1)."""
    fit = limits.fit
    block, higher = (own.solution.blocks[position] for own in (fit.best, fit.higher))
    if (plain := block.own_gains.max()) <= 1e-3:
        return 1.0
    gain = block.gains(_robust_scores(limits, position) ** 2, block.squares).max()
    # A covariate that is smooth over the map competes with ρ, so a bend must survive a higher one.
    gain *= np.clip(higher.own_gains.max() / plain, 0, 1)
    if gain <= 1e-3:
        return 1.0
    rng = np.random.default_rng([fit.design.seed, DRAWS])
    squared = rng.standard_normal((DRAWS, len(block.values))) ** 2
    totals = rng.chisquare(max(block.degrees - len(block.values), 1), (DRAWS, 1))
    null = block.gains(squared * block.values, totals + squared.sum(axis=1, keepdims=True))
    return (1 + int((null.max(axis=1) >= gain).sum())) / (DRAWS + 1)


def _robust_scores(limits: Limits, position: int) -> np.ndarray:
    """The block's scores, shrunk in the directions where the errors are larger than modelled."""
    solution, bends = limits.solution, limits.fit.terms.smooths[position].bends
    block = solution.blocks[position]
    roots = np.sqrt(np.maximum(block.values, 1e-9 * block.values[-1]))
    # This takes the block's coefficients to scores whose variance is σ² if the errors are even.
    carried = block.vectors * (block.values + solution.penalties[bends.start]) / roots
    covariance = limits.sandwich + (limits.wider - limits.noise if limits.widened else 0)
    covariance = carried.T @ covariance[bends, bends] @ carried / limits.best.variance
    variances, axes = np.linalg.eigh(covariance)
    return roots * (axes @ (block.scores / roots @ axes / np.sqrt(np.maximum(variances, 1))))
