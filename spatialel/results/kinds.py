"""The three kinds of result: intervals, a test, and values by place."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import geopandas as gpd
import numpy as np

from spatialel.core.defaults import LEVEL
from spatialel.core.notes import Note
from spatialel.core.phrases import percent
from spatialel.results.base import Column, Result
from spatialel.results.phrases import regression_finding

INTERVAL_COLUMNS = {
    "estimate": Column("Estimate", "estimate"),
    "std_error": Column("Std. error", "estimate"),
    "lower": Column("Lower", "limit"),
    "upper": Column("Upper", "limit"),
    "p_value": Column("p-value", "p_value"),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Intervals(Result):
    """A table indexed by term, with at least `estimate`, `lower`, `upper` and `p_value`."""

    kind = "intervals"
    columns = INTERVAL_COLUMNS

    def summary(self, level: float = LEVEL) -> str:
        return regression_finding(self.frame(level), level)

    def _limit_notes(self, level: float) -> list[Note]:
        table = self.frame(level)
        return [
            Note("unbounded", f"The {percent(level)} interval for {term} is unbounded {side}.")
            for limit, side in (("lower", "below"), ("upper", "above"))
            for term in table.index[np.isinf(table[limit])]
        ]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TestResult(Result):
    """A table with a row for each test, and at least `statistic` and `p_value`."""

    __test__ = False  # for pytest, which would go by the name
    kind, row_name = "test", "test"
    columns: ClassVar[Mapping[str, Column]] = {"p_value": INTERVAL_COLUMNS["p_value"]}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PlaceValues(Result):
    """Values for each place, which `mapped` gives and the table sums up."""

    kind = "places"
    columns = INTERVAL_COLUMNS

    def mapped(self, level: float = LEVEL) -> gpd.GeoDataFrame:
        raise NotImplementedError
