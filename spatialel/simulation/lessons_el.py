"""The experiment behind the lesson on empirical likelihood: a dozen points and a tested mean."""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.spatial import ConvexHull

from spatialel.numerics.el import solve_el
from spatialel.numerics.pseudo_rows import Adjustment

POINTS = 12
# The tested mean can go this far from the sample mean, which is past every point.
REACH = 3.0
CRITICAL = float(stats.chi2.ppf(0.95, 2))


@dataclass(frozen=True, eq=False)
class Tilt:
    """EL at one tested mean.

    `points` ends with the pseudo-row if there is one, and `hull` walks round them. `weights` is
    None outside the hull. `curve` holds the statistic at each of `along` as the tested x.
    """

    points: np.ndarray
    hull: np.ndarray
    tested: np.ndarray
    statistic: float
    weights: np.ndarray | None
    along: np.ndarray
    curve: np.ndarray


def tilt(tested: tuple[float, float], adjusted: bool, seed: int) -> Tilt:
    """Test a mean for skewed points whose own mean is (0, 0)."""
    sample = np.random.default_rng(seed).gamma(4, size=(POINTS, 2))
    sample -= sample.mean(axis=0)
    sample *= 0.8 * REACH / np.abs(sample).max(axis=0)
    adjustment = Adjustment(np.log(POINTS) / 2 if adjusted else 0)
    centre = np.array(tested, dtype=float)
    rows = adjustment.extend(sample - centre)
    solution = solve_el(rows)
    corners = ConvexHull(rows).vertices
    along = np.linspace(-REACH, REACH, 241)
    means = np.column_stack([along, np.full_like(along, centre[1])])
    return Tilt(
        points=rows + centre,
        hull=rows[[*corners, corners[0]]] + centre,
        tested=centre,
        statistic=solution.statistic,
        weights=solution.weights,
        along=along,
        curve=adjustment.statistics(sample - means[:, None]),
    )
