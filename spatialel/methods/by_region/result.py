"""The result of `by_region`."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.defaults import LEVEL
from spatialel.core.errors import counted, listing
from spatialel.core.phrases import number, percent
from spatialel.model.sample import Sample
from spatialel.numerics.t_ratio import TRatio
from spatialel.results.base import Column, shapes_with
from spatialel.results.citations import CONDITIONAL_SCPC, SCPC, Credit
from spatialel.results.kinds import INTERVAL_COLUMNS, PlaceValues
from spatialel.results.phrases import digits_for, verdicts


@dataclass(frozen=True)
class RegionEstimate:
    """One region's estimate, and the distribution of its t-statistic."""

    estimate: float
    std_error: float
    distribution: TRatio
    max_corr: float
    concentrated: bool


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegionIntervals(PlaceValues):
    """A row for each region. The table adds `n` and `verdict`.

    The verdict is "above", "below" or "cannot tell", or else "too small" or "not estimable", for
    which there are no numbers. Limits and p-values are adjusted for the number of regions.
    """

    method = "by_region"
    title = "Intervals by region"
    columns = INTERVAL_COLUMNS | {"n": Column("n")}

    sample: Sample
    names: tuple[str, ...]
    region_of: np.ndarray
    estimates: tuple[RegionEstimate | str, ...]

    @property
    def subject(self) -> str:
        """What is estimated in each region."""
        if self.sample.terms == ("Intercept",):
            return f"the mean of {self.sample.outcome_name}"
        term = self.settings["term"]
        return "the intercept" if term == "Intercept" else f"the coefficient of {term}"

    @property
    def row_heading(self) -> str:
        return self.settings["by"]

    def credit(self) -> Credit:
        return Credit((SCPC, CONDITIONAL_SCPC), ("the simultaneous intervals",), "The intervals")

    def summary(self, level: float = LEVEL) -> str:
        table = self.frame(level)
        sides, digits = table["verdict"], max(map(digits_for, table["lower"], table["upper"]))
        reference = number(self.settings["reference"], digits)
        found = [
            f"{side} {reference} in {self.settings['by']} {listing(names, 5)}"
            for side in ("above", "below")
            if len(names := sides.index[sides == side])
        ]
        unclear = int((sides == "cannot tell").sum())
        opening = f"With {percent(level)} confidence for all regions at once, {self.subject}"
        if not found:
            where = "the one region" if unclear == 1 else f"any of the {unclear} regions"
            return f"{opening} cannot be told from {reference} in {where} analysed."
        rest = f"; in {counted(unclear, 'other')} the data cannot tell" if unclear else ""
        return f"{opening} is {' and '.join(found)}{rest}."

    def mapped(self, level: float = LEVEL) -> gpd.GeoDataFrame:
        rows = self.frame(level).rename_axis("region").reset_index().iloc[self.region_of]
        return shapes_with(self.sample.data, rows.to_dict("series"))

    def _table(self, level: float) -> pd.DataFrame:
        reference, tests = self.settings["reference"], self.settings["regions"]
        rows = []
        for found, size in zip(self.estimates, np.bincount(self.region_of), strict=True):
            if isinstance(found, str):
                rows.append([np.nan] * 4 + [size, found])
                continue
            margin = found.distribution.critical_value((1 - level) / tests) * found.std_error
            lower, upper = found.estimate - margin, found.estimate + margin
            p_value = found.distribution.p_value((found.estimate - reference) / found.std_error)
            side = verdicts(lower, upper, reference).item()
            rows.append([found.estimate, lower, upper, min(tests * p_value, 1.0), size, side])
        columns = ["estimate", "lower", "upper", "p_value", "n", "verdict"]
        return pd.DataFrame(rows, index=list(self.names), columns=columns)
