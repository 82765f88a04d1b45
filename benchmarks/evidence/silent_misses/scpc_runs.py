"""SCPC for many outcomes on one design, and the regions that its subjects treat."""

import numpy as np
from scipy.cluster.vq import kmeans2

from spatialel.core.defaults import LEVEL, MAX_CORR
from spatialel.methods.routine import Options, Routine
from spatialel.methods.scpc.inference import DEFAULT_GUARDS, Guards
from spatialel.methods.scpc.routine import SCPC
from spatialel.model.fit import Fit
from spatialel.model.outcomes import Outcomes
from spatialel.space.locations import Locations


def scpc_misses(
    fit: Fit, errors: np.ndarray, max_corr: float = MAX_CORR, guards: Guards = DEFAULT_GUARDS
) -> np.ndarray:
    """Whether the 95% interval misses the last coefficient, for each column of `errors`."""
    return misses(SCPC(fit, fit.terms[-1:], Options(max_corr), guards), errors)


def misses(routine: Routine, errors: np.ndarray) -> np.ndarray:
    """The same for any method's routine, set up for one term."""
    [(lower, upper)] = routine.intervals(Outcomes.refitted(routine.fit, errors)).limits(LEVEL)
    return (lower > 0) | (upper < 0)


def states(locations: Locations, count: int) -> np.ndarray:
    """Codes for `count` compact groups of rows, by k-means."""
    return kmeans2(locations.plane, count, minit="++", seed=0)[1]


def nearest_share(locations: Locations, share: float) -> np.ndarray:
    """A dummy for this share of the rows: those nearest to one in the north-east."""
    plane = locations.plane
    centre = plane[np.argsort(plane.sum(axis=1), kind="stable")[int(0.85 * len(plane))]]
    apart = np.linalg.norm(plane - centre, axis=1)
    return (apart <= np.quantile(apart, share)).astype(float)
