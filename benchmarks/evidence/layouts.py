"""Coverage and length of every method, on every shipped layout, design and kind of error."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

import spatialel as sel
from benchmarks.evidence.cells import load, save, span
from benchmarks.evidence.designs import DESIGNS, LAYOUTS, design
from benchmarks.pages import markdown_table
from spatialel.methods.benchmark import benchmark
from spatialel.methods.compare.result import LABELS as ALL_LABELS
from spatialel.numerics.t_ratio import TRatio
from spatialel.simulation.error_models import ERRORS, STATIONARY

LABELS = {method: label for method, label in ALL_LABELS.items() if method != "regress"}
REPLICATIONS = 1000
WEAKER = 0.01
# Gaussian, of one variance, and no more correlated than the methods are told to expect.
BENCHMARK = ("independent", "weaker", "exponential")
NAMES = {
    "independent": "Independent",
    "weaker": f"Exponential {WEAKER}",
    **{kind: ERRORS[kind] for kind in STATIONARY},
    "exponential": "Exponential 0.03",
}
ROBUST = [LABELS["scpc"], LABELS["block_el"]]


def measure(
    layouts: Sequence[str] = LAYOUTS,
    errors: Sequence[str] = STATIONARY,
    replications: int = REPLICATIONS,
) -> pd.DataFrame:
    """The rows of `sel.coverage` for the coefficient of interest, on each layout and design."""
    tables = []
    for layout in layouts:
        for index, kind in enumerate(DESIGNS):
            formula, data = design(layout, kind)
            common = {
                "terms": "Intercept" if kind == "mean" else "x",
                "replications": replications,
                "seed": len(DESIGNS) * LAYOUTS.index(layout) + index,
            }
            usual = sel.coverage(formula, data, errors=errors, **common).table()
            weaker = sel.coverage(formula, data, strength=WEAKER, **common).table()
            both = pd.concat([usual, weaker.assign(errors="weaker")])
            tables.append(both.assign(layout=layout, n=len(data), design=kind))
    return pd.concat(tables, ignore_index=True)


def exact_coverage(layout: str, kind: str, strict: bool = False) -> np.ndarray:
    """SCPC's coverage under each member of the benchmark family, independence last."""
    result = sel.scpc(*design(layout, kind), strict=strict)
    fit = result.fit
    influence = fit.influence[:, -1:]
    scores = fit.residualize(influence * result.components.vectors)
    weights = np.hstack([influence / np.sqrt(result.n), scores])
    [covariances] = benchmark(fit.locations, result.settings["max_corr"]).covariances([weights])
    return 1 - TRatio.of(covariances).tails(result.table()["critical_value"].iloc[-1])


def tidy(measured: pd.DataFrame) -> pd.DataFrame:
    """The rows of `measure` as they are saved."""
    columns = {
        "layout": measured["layout"],
        "n": measured["n"],
        "regressor": measured["design"],
        "errors": measured["errors"].map(NAMES),
        "method": measured["method"].map(LABELS),
        "coverage_pct": 100 * measured["coverage"],
        "relative_length": measured["relative_length"],
    }
    return pd.DataFrame(columns)


def section() -> str:
    save("layouts", tidy(measure()))
    rows = [
        [layout, kind, *(100 * exact_coverage(layout, kind, s).min() for s in (False, True))]
        for layout in LAYOUTS
        for kind in DESIGNS
    ]
    columns = ["layout", "regressor", "default_pct", "strict_pct"]
    save("scpc_exact", pd.DataFrame(rows, columns=columns))
    return summary()


def summary() -> str:
    return f"{describe(load('layouts'))}\n\n{_exact(load('scpc_exact'))}"


def describe(cells: pd.DataFrame) -> str:
    robust = cells[cells["method"].isin(ROBUST)]
    within = robust[robust["errors"].isin([NAMES[kind] for kind in BENCHMARK])]
    means = robust.query("regressor == 'mean' and errors == 'Independent'")
    by_method = [
        f"- {method} covers {span(some['coverage_pct'])}% in the {len(some)} cells whose errors "
        "are in the benchmark family. For a mean of independent data its length is "
        f"{span(means.loc[means['method'] == method, 'relative_length'], 2)}."
        for method, some in within.groupby("method", sort=False)
    ]
    lowest = "The lowest cells of those two:"
    return "\n\n".join([_by_errors(cells), "\n".join(by_method), lowest, _lowest(robust)])


def _by_errors(cells: pd.DataFrame) -> str:
    def entry(errors: str, method: str) -> str:
        shares = groups.get_group((errors, method))["coverage_pct"]
        return f"{shares.median():.0f} ({shares.min():.0f})"

    groups = cells.groupby(["errors", "method"])
    rows = [
        [errors, *(entry(errors, method) for method in LABELS.values())]
        for errors in NAMES.values()
        if errors in set(cells["errors"])
    ]
    return markdown_table(["Errors", *LABELS.values()], rows)


def _lowest(robust: pd.DataFrame) -> str:
    design = ["layout", "regressor", "errors"]
    shares = robust.pivot(index=design, columns="method", values="coverage_pct")[ROBUST]
    worst = shares.loc[shares.min(axis=1).nsmallest(8).index]
    rows = [[*key, *(f"{share:.1f}" for share in row)] for key, row in worst.iterrows()]
    return markdown_table(["Layout", "Regressor", "Errors", *ROBUST], rows)


def _exact(cells: pd.DataFrame) -> str:
    short = cells[cells["default_pct"] < 94.95]
    named = "; ".join(
        f"{cell.layout}, {cell.regressor}: {cell.default_pct:.1f}%" for cell in short.itertuples()
    )
    return (
        "With Gaussian errors SCPC's coverage needs no simulation. At its lowest over the whole "
        f"benchmark family, the default is under 95% in {len(short)} of the {len(cells)} designs "
        f"({named}). With `strict=True` it is {span(cells['strict_pct'])}%."
    )
