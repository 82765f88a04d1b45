"""The intervals of `compare` for many outcomes at once, on one set of locations and regressors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from spatialel.core.defaults import LEVEL
from spatialel.methods.compare.result import Comparison
from spatialel.methods.compare.routines import ROUTINES
from spatialel.model.outcomes import Outcomes


class Replicator:
    """The routines of a comparison's `methods`, for some terms at one level."""

    def __init__(self, comparison: Comparison, terms: Sequence[str], level: float = LEVEL) -> None:
        fit, self.level, self.methods = comparison.fit, level, list(comparison.results)
        # The shapes and the unused columns need not travel to a worker, but regress looks there
        # for a panel's periods.
        nothing: Any = None
        self.fit = replace(fit, sample=replace(fit.sample, data=nothing))
        self.routines = {
            name: ROUTINES[name](fit if name == "regress" else self.fit, terms, comparison.options)
            for name in self.methods
        }
        # Whatever no outcome changes is worked out now, and not again by each worker.
        for name in set(self.methods) - {"regress"}:
            self.routines[name].intervals()

    def intervals(self, errors: np.ndarray) -> np.ndarray:
        """The limits, less the true value, for the outcomes that have these columns of errors.

        Returns
        -------
        ndarray, shape (terms, methods, 2, outcomes)
            The lower and upper limits; NaN where a method gives none.
        """
        outcomes = Outcomes.refitted(self.fit, errors)
        bounds = (routine.intervals(outcomes) for routine in self.routines.values())
        return np.stack([own.limits(self.level) for own in bounds], axis=1)
