"""The result of `scpc`."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.methods.fit import Fit
from spatialel.methods.results import Result, shapes_with
from spatialel.methods.scpc.components import Components
from spatialel.numerics.t_ratio import TRatio


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SCPCResult(Result):
    """SCPC intervals. The table adds `std_error`, `t` and `critical_value`."""

    method = "scpc"
    title = "SCPC"

    fit: Fit
    components: Components
    std_errors: np.ndarray
    distributions: tuple[TRatio, ...]

    @property
    def q(self) -> int:
        """The number of principal components behind each standard error."""
        return self.components.q

    def mapped(self, level: float = 0.95) -> gpd.GeoDataFrame:
        vectors = self.fit.on_rows(self.components.vectors)
        columns = {f"component {j}": vector for j, vector in enumerate(vectors.T, start=1)}
        return shapes_with(self.fit.sample.data, {**columns, "residual": self.fit.residuals})

    def _table(self, level: float) -> pd.DataFrame:
        estimates = self.fit.coefficients
        critical = np.array([d.critical_value(1 - level) for d in self.distributions])
        ratios = estimates / self.std_errors
        return pd.DataFrame(
            {
                "estimate": estimates,
                "std_error": self.std_errors,
                "lower": estimates - critical * self.std_errors,
                "upper": estimates + critical * self.std_errors,
                "p_value": [d.p_value(t) for d, t in zip(self.distributions, ratios, strict=True)],
                "t": ratios,
                "critical_value": critical,
            },
            index=list(self.fit.terms),
        )
