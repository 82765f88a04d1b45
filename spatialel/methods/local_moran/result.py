"""The result of `local_moran`."""

from dataclasses import dataclass
from typing import ClassVar

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.defaults import LEVEL
from spatialel.core.errors import check_fraction, counted
from spatialel.core.notes import Note, Remedy
from spatialel.core.phrases import percent
from spatialel.model.sample import Sample
from spatialel.results.base import Column, shapes_with
from spatialel.results.citations import Credit, Work
from spatialel.results.kinds import PlaceValues

NO_CLUSTER, UNTESTED = "not significant", "no neighbours"
# Each statistic's labels, and how a sentence words them.
CLUSTERS = {
    "moran": {
        "high-high": "high among high neighbours",
        "low-low": "low among low neighbours",
        "high-low": "high among low neighbours",
        "low-high": "low among high neighbours",
    },
    "getis_ord": {"high": "in a cluster of high values", "low": "in a cluster of low values"},
}
WORKS = {
    "moran": Work(
        "local Moran's I",
        "Anselin (1995)",
        "Anselin, L. (1995). Local indicators of spatial association: LISA. "
        "Geographical Analysis 27, 93–115.",
    ),
    "getis_ord": Work(
        "the local G* statistic",
        "Ord and Getis (1995)",
        "Ord, J. K. and Getis, A. (1995). Local spatial autocorrelation statistics: distributional "
        "issues and an application. Geographical Analysis 27, 286–306.",
    ),
}
FALSE_DISCOVERIES = Work(
    "the false discovery rate",
    "Benjamini and Hochberg (1995)",
    "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical and "
    "powerful approach to multiple testing. Journal of the Royal Statistical Society B 57, "
    "289–300.",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LocalMoran(PlaceValues):
    """A row for each kind of cluster, with its number of rows, their share and their mean.

    `mapped` gives each place's `statistic`, two-sided `p_value`, `p_adjusted` for the false
    discovery rate, and `cluster`. `scores` are the standardised values, and `lagged` holds the
    mean of each one's neighbours.
    """

    method = "local_moran"
    title = "Local clusters"
    row_name = "cluster"
    columns: ClassVar = {"n": Column("Rows"), "share": Column("Share"), "mean": Column("Mean")}

    sample: Sample
    scores: np.ndarray
    lagged: np.ndarray
    statistics: np.ndarray
    p_values: np.ndarray
    adjusted: np.ndarray

    def clusters(self, level: float = LEVEL) -> np.ndarray:
        """Each row's label, with the false discovery rate held at 1 − `level`."""
        # The neighbours are judged against the other rows, whose mean this is.
        around = np.where(self.lagged > -self.scores / (self.n - 1), "high", "low")
        if self.settings["statistic"] == "moran":
            around = np.char.add(np.where(self.scores > 0, "high-", "low-"), around)
        found = self.adjusted <= 1 - check_fraction("level", level)
        return np.select([np.isnan(self.p_values), found], [UNTESTED, around], NO_CLUSTER)

    def mapped(self, level: float = LEVEL) -> gpd.GeoDataFrame:
        columns = {
            "statistic": self.statistics,
            "p_value": self.p_values,
            "p_adjusted": self.adjusted,
            "cluster": self.clusters(level),
            "observed": self.sample.outcome,
        }
        return shapes_with(self.sample.data, columns)

    def heading(self, level: float = LEVEL) -> str:
        rate = f"false discovery rate {percent(1 - level)}"
        return f"{self.title}: {self.captioned(self.sample.outcome_name)} (n = {self.n:,}, {rate})"

    def summary(self, level: float = LEVEL) -> str:
        counts, name = self.frame(level)["n"], self.captioned(self.sample.outcome_name)
        opening = f"Against no pattern at all, at a false discovery rate of {percent(1 - level)}"
        found = [
            f"{wording} in {counted(counts[label], 'row')}"
            for label, wording in CLUSTERS[self.settings["statistic"]].items()
            if counts[label]
        ]
        if not found:
            return f"{opening}, none of the {self.n:,} rows stands out in {name}."
        return f"{opening}, {name} is {'; '.join(found)}."

    def credit(self) -> Credit:
        return Credit((WORKS[self.settings["statistic"]], FALSE_DISCOVERIES))

    def _table(self, level: float) -> pd.DataFrame:
        groups = pd.Series(self.sample.outcome).groupby(self.clusters(level))
        labels = [*CLUSTERS[self.settings["statistic"]], NO_CLUSTER]
        labels += [UNTESTED] if UNTESTED in groups.groups else []
        counts = groups.size().reindex(labels, fill_value=0)
        return pd.DataFrame({"n": counts, "share": counts / self.n, "mean": groups.mean()}, labels)

    def _limit_notes(self, level: float) -> list[Note]:
        least = 2 / (self.settings["permutations"] + 1)
        held_back = int(((self.p_values <= least) & (self.adjusted > 1 - level)).sum())
        if not held_back:
            return []
        sentence = (
            f"No shuffle matched {counted(held_back, 'row')}, but among so many tests that is "
            "too little to mark a cluster."
        )
        remedy = Remedy("Raise permutations.", "Raise the shuffles under Options.")
        return [Note("too_few_permutations", sentence, remedy)]
