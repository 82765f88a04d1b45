"""Every method's verdict on a model in which one regressor has been replaced."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from spatialel.core.defaults import LEVEL
from spatialel.core.errors import ConvergenceError, InputError
from spatialel.methods.compare.routines import ROUTINES
from spatialel.methods.routine import Options
from spatialel.model.fit import Fit, fit_sample


def with_regressor(fit: Fit, term: str, values: np.ndarray) -> Fit:
    """`fit` again, with `values` in the column of `term`."""
    regressors = fit.sample.regressors.copy()
    regressors[:, fit.sample.terms.index(term)] = values
    return fit_sample(replace(fit.sample, regressors=regressors), fit.cluster_name)


def trial(fit: Fit, term: str, methods: Sequence[str], max_corr: float) -> np.ndarray:
    """A row for each method: its estimate, p-value and 95% length, or NaN if it gives none."""
    found = np.full((len(methods), 3), np.nan)
    for row, method in zip(found, methods, strict=True):
        with suppress(InputError, ConvergenceError):
            bounds = ROUTINES[method](fit, [term], Options(max_corr)).intervals()
            row[:] = bounds.estimates.item(), bounds.p_values().item(), np.ptp(bounds.limits(LEVEL))
    return found
