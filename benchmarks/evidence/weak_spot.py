"""A regressor that marks one region, with and without the estimated error scale."""

from dataclasses import replace

import numpy as np
import pandas as pd

import spatialel as sel
from benchmarks.evidence.cells import load, save, spans
from benchmarks.evidence.designs import DESIGNS, design
from spatialel.methods.block_el.api import BlockEL
from spatialel.methods.compare.result import Comparison
from spatialel.methods.scpc.inference import DEFAULT_GUARDS
from spatialel.methods.scpc.routine import SCPC
from spatialel.model.outcomes import Outcomes
from spatialel.simulation.fields import random_field

LAYOUTS = ("us_income", "columbus", "georgia", "wheat", "chetty_zones", "elect80")
REPLICATIONS = 1000
# The average correlation, the errors' scale inside the region, and whether they are skewed.
ERRORS = {
    "independent": (0.0, 1, False),
    "correlated": (0.03, 1, False),
    "correlated, 3 × inside": (0.03, 3, False),
    "skewed, 3 × inside": (0.03, 3, True),
}
HEADINGS = {
    "errors": "Errors",
    "scpc_pct": "SCPC",
    "scpc_adaptive_pct": "With `adaptive=True`",
    "scpc_length_ratio": "Length ratio",
    "block_el_unscaled_pct": "Block EL, γ = 0",
    "block_el_pct": "Block EL",
    "block_el_length_ratio": "Length ratio",
}


def four_intervals(comparison: Comparison, errors: np.ndarray) -> list[np.ndarray]:
    """The limits of SCPC and block EL for the slope, each without and with the estimated scale."""
    fit = comparison.fit
    outcomes, adaptive = Outcomes.refitted(fit, errors), DEFAULT_GUARDS._replace(adaptive=True)
    scpc = (SCPC(fit, ["x"], None, guards) for guards in (DEFAULT_GUARDS, adaptive))
    block_el = BlockEL(fit, ["x"])
    adapted = block_el.intervals(outcomes)
    # Residuals of one size everywhere have γ = 0.
    even = replace(Outcomes.own(fit), residuals=np.ones((len(errors), 1)))
    plain = replace(adapted, nulls=[block_el.intervals(even).nulls[0] * len(outcomes)])
    found = [*(routine.intervals(outcomes) for routine in scpc), plain, adapted]
    return [bounds.limits(0.95)[0] for bounds in found]


def rows_of(layout: str) -> list[list[object]]:
    formula, data = design(layout, "region")
    comparison = sel.compare(formula, data)
    rows = []
    for name, (strength, scale, skewed) in ERRORS.items():
        errors = random_field(comparison.fit.locations, strength).draw(REPLICATIONS, seed=3)
        errors = errors**2 - 1 if skewed else errors
        limits = four_intervals(comparison, errors * (1 + (scale - 1) * data[["x"]].to_numpy()))
        covered = [100 * np.mean((low <= 0) & (high >= 0)) for low, high in limits]
        lengths = [np.mean(high - low) for low, high in limits]
        ratios = [lengths[1] / lengths[0], lengths[3] / lengths[2]]
        rows.append([layout, name, *covered[:2], ratios[0], *covered[2:], ratios[1]])
    return rows


def warns(layout: str, kind: str) -> bool:
    return any(note.code == "concentrated" for note in sel.scpc(*design(layout, kind)).remarks)


def section() -> str:
    rows = [row for layout in LAYOUTS for row in rows_of(layout)]
    save("one_region", pd.DataFrame(rows, columns=["layout", *HEADINGS]))
    warned = [[layout, kind, warns(layout, kind)] for layout in LAYOUTS for kind in DESIGNS]
    save("one_region_warning", pd.DataFrame(warned, columns=["layout", "regressor", "warns"]))
    return summary()


def summary() -> str:
    warned = load("one_region_warning")
    marks = warned["regressor"] == "region"
    region, others = warned.loc[marks, "warns"], warned.loc[~marks, "warns"]
    return (
        f"{spans(load('one_region'), 'errors', HEADINGS)}\n\nThe warning appears on {region.sum()} "
        f"of the {len(region)} layouts, and in {others.sum()} of the {len(others)} designs with "
        "another regressor."
    )
