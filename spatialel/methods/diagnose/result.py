"""The result of `diagnose`."""

from dataclasses import asdict, dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.defaults import LEVEL
from spatialel.core.phrases import number, p_phrase
from spatialel.methods.moran import Moran
from spatialel.model.fit import Fit
from spatialel.results.base import shapes_with
from spatialel.results.citations import BENCHMARK, Credit, Work
from spatialel.results.kinds import TestResult

MORAN = Work(
    "Moran's I of residuals",
    "Cliff and Ord (1981)",
    "Cliff, A. D. and Ord, J. K. (1981). Spatial Processes: Models and Applications. Pion.",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Diagnosis(TestResult):
    """How the residuals of a fit are correlated in space.

    `residuals` are standardised, and `lagged` holds the mean of each one's neighbours. The
    `correlogram` has the `distance`, `correlation` and `pairs` of each band of distance.
    `decay_rate` is the benchmark's, or NaN where too many rows share a location for one to exist.
    """

    method = "diagnose"
    title = "Spatial correlation"

    fit: Fit
    residuals: np.ndarray
    lagged: np.ndarray
    moran: Moran
    correlogram: pd.DataFrame
    decay_rate: float

    def summary(self, level: float = LEVEL) -> str:
        moran, subject = self.moran, self.fit.sample.outcome_name
        if self.fit.terms != ("Intercept",):
            subject = f"what the model leaves of {subject}"
        test = f"in {subject} (Moran's I = {moran.statistic:.2f}, {p_phrase(moran.p_value)})"
        if not moran.p_value < 1 - level:
            return f"Neighbours show no clear resemblance {test}, though that does not rule it out."
        if moran.z < 0:
            return f"Neighbours differ more than other places do {test}."
        return f"Neighbours resemble each other {test}, so ordinary intervals may be too narrow."

    def credit(self) -> Credit:
        return Credit((MORAN, BENCHMARK))

    def mapped(self, level: float = LEVEL) -> gpd.GeoDataFrame:
        columns = {"residual": self.residuals, "neighbors_mean": self.lagged}
        return shapes_with(self.fit.sample.data, columns)

    def _table(self, level: float) -> pd.DataFrame:
        return pd.DataFrame([asdict(self.moran)], ["Moran's I"])

    def _more_json(self, level: float) -> dict[str, Any]:
        return {"correlogram": self.correlogram.to_dict("records"), "decay_rate": self.decay_rate}

    def _more_text(self, level: float) -> list[str]:
        return [self.correlogram.to_string(float_format=number, index=False)]
