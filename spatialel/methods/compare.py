"""`compare`: the usual and the spatially robust intervals side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import geopandas as gpd
import pandas as pd

from spatialel import progress
from spatialel.errors import check_count, check_fraction
from spatialel.methods.advice import advice, finding
from spatialel.methods.baselines import classical, conley, hc1
from spatialel.methods.block_el.api import block_el_of_fit
from spatialel.methods.fit import Fit, fit_model
from spatialel.methods.results import Result, analysis, shapes_with
from spatialel.methods.scpc.api import scpc_of_fit
from spatialel.methods.scpc.result import SCPCResult

LABELS = {
    "classical": "Classical",
    "hc1": "HC1",
    "conley": "Conley",
    "scpc": "SCPC",
    "block_el": "Block EL",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """One row for each term and method; the `method` column holds the keys of `results`."""

    method = "compare"
    title = "Comparison"

    fit: Fit
    results: Mapping[str, Result]

    @property
    def labels(self) -> dict[str, str]:
        """What each method is called on a chart."""
        return LABELS if self.fit.clusters is None else LABELS | {"hc1": "Clustered"}

    def summary(self, level: float = 0.95) -> str:
        return finding(self.fit, self._tables(level), self.settings["q"], level)

    def advice(self, level: float = 0.95) -> list[str]:
        """Which interval to report for these data, and then why, in plain sentences."""
        too_short = cast(SCPCResult, self.results["scpc"]).too_short
        return advice(self.fit, self._tables(level), self.settings["max_corr"], too_short)

    def mapped(self, level: float = 0.95) -> gpd.GeoDataFrame:
        sample = self.fit.sample
        return shapes_with(sample.data, {"outcome": sample.outcome, "residual": self.fit.residuals})

    def _table(self, level: float) -> pd.DataFrame:
        tables = [table.assign(method=name) for name, table in self._tables(level).items()]
        columns = ["method", "estimate", "lower", "upper", "p_value"]
        return pd.concat(tables).loc[list(self.fit.terms), columns]

    def _tables(self, level: float) -> dict[str, pd.DataFrame]:
        return {name: result.table(level) for name, result in self.results.items()}

    def _limit_notes(self, level: float) -> list[str]:
        return [
            f"{self.labels[name]}: {note}"
            for name, result in self.results.items()
            for note in result.notes_at(level)
            if note not in result.remarks
        ]


@analysis
def compare(
    formula: str,
    data: gpd.GeoDataFrame,
    *,
    max_corr: float = 0.03,
    cluster: str | None = None,
    cutoff: float | None = None,
    kernel: str = "uniform",
    seed: int = 0,
) -> Comparison:
    """Classical, HC1, Conley, SCPC and block EL intervals for one model.

    Parameters
    ----------
    formula : str
        As for `scpc`. With instruments, block EL is left out.
    data, max_corr, cluster
        As for `scpc`. With clusters, the `hc1` rows are cluster-robust.
    cutoff : float, optional
        Conley's cutoff: km for longitude and latitude, and otherwise the coordinates' unit. The
        default takes in the nearest tenth of the pairs.
    kernel : {"uniform", "bartlett"}
        Conley's kernel.
    seed : int
        Fixes the draws behind block EL's critical values.

    Examples
    --------
    >>> import spatialel as sel
    >>> sel.compare("crime ~ inc", sel.example("columbus")).table().loc["inc", "method"].tolist()
    ['classical', 'hc1', 'conley', 'scpc', 'block_el']
    """
    check_fraction("max_corr", max_corr)
    check_count("seed", seed, 0)
    fit = fit_model(formula, data, cluster, instruments=True)
    progress.report(0, "Summing Conley's pairs")
    results: dict[str, Result] = {
        "classical": classical(fit),
        "hc1": hc1(fit),
        "conley": conley(fit, cutoff, kernel),
    }
    notes = list(fit.notes)
    with progress.stage(0.1, 0.5):
        results["scpc"] = scpc_of_fit(fit, max_corr, cluster=cluster)
    if fit.sample.instruments is None:
        with progress.stage(0.5, 1):
            results["block_el"] = block_el_of_fit(fit, max_corr, seed=seed)
    else:
        notes.append("Block EL does not take instruments, so it is left out.")
    return Comparison(
        n=len(fit.sample),
        settings={key: value for r in results.values() for key, value in r.settings.items()},
        remarks=(*notes, *(note for result in results.values() for note in result.remarks)),
        fit=fit,
        results=results,
    )
