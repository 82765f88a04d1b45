"""The result of `compare`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

import geopandas as gpd
import pandas as pd

from spatialel.core.defaults import LEVEL
from spatialel.core.notes import Note
from spatialel.methods.compare.advice import advice, finding, on_recommended
from spatialel.methods.scpc.result import SCPCResult
from spatialel.model.fit import Fit
from spatialel.results.base import Result, shapes_with
from spatialel.results.citations import (
    BLOCK_EL,
    CONDITIONAL_SCPC,
    CONLEY,
    OWN_CALIBRATION,
    SCPC,
    Credit,
)
from spatialel.results.kinds import Intervals

LABELS = {
    "classical": "Classical",
    "hc1": "HC1",
    "conley": "Conley",
    "scpc": "SCPC",
    "block_el": "Block EL",
    "regress": "Recommended",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Intervals):
    """One row for each term and method; the `method` column holds the keys of `results`."""

    method = "compare"
    title = "Comparison"

    fit: Fit
    results: Mapping[str, Result]

    @property
    def labels(self) -> dict[str, str]:
        """What each method is called on a chart."""
        return LABELS if self.fit.clusters is None else LABELS | {"hc1": "Clustered"}

    def summary(self, level: float = LEVEL) -> str:
        tables = self._tables(level)
        return finding(self.fit, tables, self.settings["q"], level) + on_recommended(
            self.fit, tables
        )

    def advice(self, level: float = LEVEL) -> list[str]:
        """Which interval to report for these data, and then why, in plain sentences."""
        too_short = cast(SCPCResult, self.results["scpc"]).too_short
        doubted = any(note.code in ("persistent", "noise_on_top") for note in self.remarks)
        tables, max_corr = self._tables(level), self.settings["max_corr"]
        return advice(self.fit, tables, max_corr, too_short, doubted)

    def readable_table(self, level: float = LEVEL) -> pd.DataFrame:
        return self.frame(level).replace({"method": self.labels})

    def credit(self) -> Credit:
        works = CONLEY, SCPC, CONDITIONAL_SCPC, BLOCK_EL
        credit = Credit(works, (OWN_CALIBRATION,), "SCPC and block EL")
        local = "regress" in self.results and self.results["regress"].settings["contrasts"]
        return credit.after(local or self.settings["transform"])

    def mapped(self, level: float = LEVEL) -> gpd.GeoDataFrame:
        sample = self.fit.sample
        return shapes_with(sample.data, {"outcome": sample.outcome, "residual": self.fit.residuals})

    def _table(self, level: float) -> pd.DataFrame:
        tables = [table.assign(method=name) for name, table in self._tables(level).items()]
        columns = ["method", "estimate", "lower", "upper", "p_value"]
        return pd.concat(tables).loc[list(self.fit.terms), columns]

    def _tables(self, level: float) -> dict[str, pd.DataFrame]:
        return {name: result.frame(level) for name, result in self.results.items()}

    def _limit_notes(self, level: float) -> list[Note]:
        return [
            replace(note, sentence=f"{self.labels[name]}: {note.sentence}")
            for name, result in self.results.items()
            for note in result.note_records(level)
            if note not in result.remarks
        ]
