"""`regress` and SCPC side by side on many simulated outcomes."""

import numpy as np
import pandas as pd

from spatialel.core.defaults import LEVEL
from spatialel.methods.compare.routines import ROUTINES
from spatialel.model.fit import Fit
from spatialel.model.outcomes import Outcomes


def both_methods(fit: Fit, errors: np.ndarray) -> pd.DataFrame:
    """For the last term and each column of errors: who covers, and the ratio of the lengths."""
    outcomes, covers, lengths = Outcomes.refitted(fit, errors), {}, {}
    for method in ("scpc", "regress"):
        [(lower, upper)] = ROUTINES[method](fit, fit.terms[-1:]).intervals(outcomes).limits(LEVEL)
        covers[method], lengths[method] = (lower <= 0) & (upper >= 0), upper - lower
    return pd.DataFrame(covers).assign(length=lengths["regress"] / lengths["scpc"])
