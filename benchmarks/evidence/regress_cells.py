"""`regress` and SCPC side by side on many simulated outcomes."""

import numpy as np
import pandas as pd

from spatialel.core.defaults import LEVEL, MAX_CORR
from spatialel.methods.scpc.inference import DEFAULT_GUARDS, infer, standard_errors
from spatialel.model.fit import Fit
from spatialel.simulation.recommended import RegressReplicator

# For many outcomes the dense form is the quicker one up to this many sites.
DENSE_UP_TO = 4000


def both_methods(fit: Fit, errors: np.ndarray) -> pd.DataFrame:
    """For the last term and each column of errors: who covers, and the ratio of the lengths."""
    last = len(fit.terms) - 1
    replicator = RegressReplicator(fit, fit.terms[last:], dense_up_to=DENSE_UP_TO)
    [(lower, upper)] = replicator.intervals(errors)
    found = infer(fit, [last], MAX_CORR, DEFAULT_GUARDS)
    estimates, residuals = fit.refit(errors)
    margins = found.distributions[0].critical_value(1 - LEVEL) * standard_errors(
        fit, found.components, fit.influence[:, last:] * residuals
    )
    columns = {
        "scpc": np.abs(estimates[last]) <= margins,
        "regress": (lower <= 0) & (upper >= 0),
        "length": (upper - lower) / (2 * margins),
    }
    return pd.DataFrame(columns)
