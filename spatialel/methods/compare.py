"""`compare`: the usual and the spatially robust intervals side by side."""

from collections.abc import Mapping
from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from spatialel import progress
from spatialel.methods.baselines import classical, conley, hc1
from spatialel.methods.block_el.api import block_el_of_fit
from spatialel.methods.fit import Fit, fit_model
from spatialel.methods.results import Result, analysis, percent, shapes_with
from spatialel.methods.scpc.api import scpc_of_fit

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

    def summary(self, level: float = 0.95) -> str:
        term = next((t for t in self.fit.terms if t != "Intercept"), "Intercept")
        rows = self.table(level).loc[term].set_index("method")
        widths = rows["upper"] - rows["lower"]
        ratio = widths["scpc"] / widths["classical"]
        subject = "the mean" if term == "Intercept" else term
        meaning = (
            "nearby places resemble each other, so the data hold less information than the "
            "classical interval assumes"
            if ratio > 1.5
            else "here it costs little to stay valid when nearby places resemble each other"
        )
        return (
            f"For {subject}, SCPC's {percent(level)} interval is {ratio:.1f} times as wide as the "
            f"classical one: {meaning}."
        )

    def mapped(self, level: float = 0.95) -> gpd.GeoDataFrame:
        sample = self.fit.sample
        return shapes_with(sample.data, {"outcome": sample.outcome, "residual": self.fit.residuals})

    def _table(self, level: float) -> pd.DataFrame:
        tables = [result.table(level).assign(method=name) for name, result in self.results.items()]
        columns = ["method", "estimate", "lower", "upper", "p_value"]
        return pd.concat(tables).loc[list(self.fit.terms), columns]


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
    formula, data, max_corr, cluster, seed
        As for `scpc` and `block_el`.
    cutoff : float, optional
        Conley's cutoff distance. The default takes in the nearest tenth of the pairs.
    kernel : {"uniform", "bartlett"}
        Conley's kernel.
    """
    fit = fit_model(formula, data, cluster)
    results: dict[str, Result] = {
        "classical": classical(fit),
        "hc1": hc1(fit),
        "conley": conley(fit, cutoff, kernel),
    }
    with progress.stage(0.1, 0.5):
        results["scpc"] = scpc_of_fit(fit, max_corr, cluster=cluster)
    with progress.stage(0.5, 1):
        results["block_el"] = block_el_of_fit(fit, max_corr, seed=seed)
    return Comparison(
        n=len(fit.sample),
        settings={key: value for r in results.values() for key, value in r.settings.items()},
        remarks=(*fit.notes, *(note for result in results.values() for note in result.remarks)),
        fit=fit,
        results=results,
    )
