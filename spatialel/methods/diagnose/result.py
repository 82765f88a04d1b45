"""The result of `diagnose`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialel.core.phrases import p_phrase
from spatialel.methods.moran import Moran
from spatialel.model.fit import Fit


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """How the residuals of a fit are correlated in space.

    `residuals` are standardised, and `lagged` holds the mean of each one's neighbours. The
    `correlogram` has the `distance`, `correlation` and `pairs` of each band of distance.
    `decay_rate` is the benchmark's, or NaN where too many rows share a location for one to exist.
    """

    fit: Fit
    residuals: np.ndarray
    lagged: np.ndarray
    moran: Moran
    correlogram: pd.DataFrame
    decay_rate: float
    notes: tuple[str, ...]

    def summary(self) -> str:
        """The finding, in a plain sentence."""
        moran, subject = self.moran, self.fit.sample.outcome_name
        if self.fit.terms != ("Intercept",):
            subject = f"what the model leaves of {subject}"
        test = f"in {subject} (Moran's I = {moran.statistic:.2f}, {p_phrase(moran.p_value)})"
        if not moran.p_value < 0.05:
            return f"Neighbours show no clear resemblance {test}, though that does not rule it out."
        if moran.z < 0:
            return f"Neighbours differ more than other places do {test}."
        return f"Neighbours resemble each other {test}, so ordinary intervals may be too narrow."
