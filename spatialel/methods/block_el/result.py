"""The result of `block_el`."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.methods.block_el.coefficients import Coefficient
from spatialel.methods.fit import Fit
from spatialel.methods.results import Result, shapes_with
from spatialel.numerics.el import el_statistic
from spatialel.numerics.null_distribution import SimulatedNull
from spatialel.space.windows import WindowLayout


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BlockELResult(Result):
    """Block EL intervals."""

    method = "block_el"
    title = "Block EL"

    fit: Fit
    layout: WindowLayout
    coefficients: tuple[Coefficient, ...]
    nulls: tuple[SimulatedNull, ...]

    def statistic(self, theta: Sequence[float]) -> float:
        """ℓ(θ) for all the coefficients at once, in term order."""
        fit = self.fit
        shift = fit.sample.regressors @ (fit.coefficients - np.asarray(theta, dtype=float))
        scores = fit.influence * (fit.residuals + shift)[:, None]
        return el_statistic(self.layout.sums(fit.unit_sums(scores)))

    def mapped(self, level: float = 0.95) -> gpd.GeoDataFrame:
        sample = self.fit.sample
        return shapes_with(sample.data, {"outcome": sample.outcome, "residual": self.fit.residuals})

    def _table(self, level: float) -> pd.DataFrame:
        rows = []
        for coefficient, null in zip(self.coefficients, self.nulls, strict=True):
            critical = null.critical_value(1 - level)
            p_value = null.p_value(coefficient.statistic(0))
            rows.append([coefficient.estimate, *coefficient.interval(critical), p_value, critical])
        columns = ["estimate", "lower", "upper", "p_value", "critical_value"]
        return pd.DataFrame(rows, index=list(self.fit.terms), columns=columns)
