"""Coverage of `regress` in the cells of `layouts` whose errors are Gaussian."""

import numpy as np
import pandas as pd

from benchmarks.evidence.designs import DESIGNS, LAYOUTS, design
from benchmarks.evidence.layouts import BENCHMARK, NAMES, REPLICATIONS, WEAKER
from benchmarks.evidence.regress_cells import both_methods
from benchmarks.pages import markdown_table
from spatialel.model.fit import fit_model
from spatialel.simulation.error_models import error_model

GAUSSIAN = (*BENCHMARK, "matern", "sar", "heteroskedastic")
# The largest layout would take hours.
MAPS = tuple(layout for layout in LAYOUTS if layout != "lucas_houses")


def measure(layout: str) -> pd.DataFrame:
    tables = []
    for index, kind in enumerate(DESIGNS):
        fit = fit_model(*design(layout, kind))
        kinds = BENCHMARK if kind == "mean" else GAUSSIAN
        models = [
            error_model(fit, "exponential", WEAKER) if k == "weaker" else error_model(fit, k)
            for k in kinds
        ]
        seed = len(DESIGNS) * LAYOUTS.index(layout) + index
        errors = np.hstack([model.draw(seed, range(REPLICATIONS)) for model in models])
        tables.append(
            both_methods(fit, errors).assign(errors=np.repeat(kinds, REPLICATIONS), design=kind)
        )
    return pd.concat(tables).assign(layout=layout)


def section() -> str:
    return describe(pd.concat(map(measure, MAPS)))


def describe(outcomes: pd.DataFrame) -> str:
    def entry(some: pd.DataFrame) -> str:
        share = some.groupby("errors")["regress"].mean().min()
        length = some.loc[some["errors"] == "independent", "length"].median()
        return f"{100 * share:.1f} · {length:.2f}"

    groups = outcomes.groupby(["layout", "design"])
    rows = [
        [layout, *(entry(groups.get_group((layout, kind))) for kind in DESIGNS)]
        for layout in outcomes["layout"].unique()
    ]
    cells = outcomes.groupby(["layout", "design", "errors"])["regress"].mean().sort_values()
    low = "; ".join(
        f"{layout}, {kind}, {NAMES[errors]}: {share:.1%}"
        for (layout, kind, errors), share in cells[cells < 0.93].items()
    )
    table = markdown_table(["Layout", *DESIGNS], rows)
    return f"{table}\n\nOf the {len(cells)} cells, those below 93% are: {low or 'none'}."
