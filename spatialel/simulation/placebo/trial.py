"""Every method's verdict on a model in which one regressor has been replaced."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from spatialel.core.defaults import LEVEL
from spatialel.core.errors import ConvergenceError, InputError
from spatialel.methods.baselines import classical, conley, hc1
from spatialel.methods.block_el.api import block_el_of_fit
from spatialel.methods.contrasts.design import NoContrasts, design_of
from spatialel.methods.regress.api import prepared
from spatialel.methods.regress.intervals import EVERY_GUARD, by_scpc, on_local_contrasts
from spatialel.methods.scpc.inference import DEFAULT_GUARDS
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
            own = _table(fit, term, method, max_corr).loc[term]
            row[:] = own["estimate"], own["p_value"], own["upper"] - own["lower"]
    return found


def _table(fit: Fit, term: str, method: str, max_corr: float) -> pd.DataFrame:
    if method == "regress":
        fit = prepared(fit, max_corr)
        with suppress(NoContrasts):
            return on_local_contrasts(design_of(fit), max_corr, [term])[0].table(LEVEL)
        return by_scpc(fit, max_corr, EVERY_GUARD, [term]).table(LEVEL)
    if method == "scpc":
        return by_scpc(fit, max_corr, DEFAULT_GUARDS, [term]).table(LEVEL)
    if method == "block_el":
        return block_el_of_fit(fit, max_corr).frame(LEVEL)
    if method == "conley":
        return conley(fit).frame(LEVEL)
    return (hc1 if method == "hc1" else classical)(fit).frame(LEVEL)
