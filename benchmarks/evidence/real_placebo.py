"""A real outcome regressed on a real variable from another map: how often is an effect found?"""

import numpy as np
import pandas as pd

from benchmarks.evidence.real_maps import PARTS, VARIABLES, real_map, unrelated_variable
from benchmarks.pages import markdown_table
from spatialel.core.defaults import MAX_CORR
from spatialel.methods.compare.result import LABELS
from spatialel.methods.persistence.warning import persistence_notes
from spatialel.model.fit import fit_model
from spatialel.simulation.placebo.trial import trial, with_regressor

MAPS = (*VARIABLES, *PARTS)
METHODS = ("classical", "conley", "scpc", "regress")
REPLICATIONS, ON_THE_LARGEST = 1000, 100


def measure(name: str, replications: int | None = None) -> pd.DataFrame:
    """A row for each placebo: each method's p-value, the ratio of lengths, and SCPC's warning."""
    home, rng = real_map(name), np.random.default_rng(MAPS.index(name))
    data = home.data.assign(x=rng.random(len(home.data)))
    fits = [fit_model(f"{outcome} ~ x", data) for outcome in home.variables]
    rows = []
    for k in range(replications or (ON_THE_LARGEST if len(data) > 10_000 else REPLICATIONS)):
        fit = with_regressor(fits[k % len(fits)], "x", unrelated_variable(home, rng))
        _, p_values, lengths = trial(fit, "x", METHODS, MAX_CORR).T
        warned = p_values[2] < 0.05 and bool(persistence_notes(fit, MAX_CORR))
        rows.append([*p_values, lengths[3] / lengths[2], warned])
    return pd.DataFrame(rows, columns=[*METHODS, "length", "warned"]).assign(map=name, n=len(data))


def section() -> str:
    return describe(pd.concat(map(measure, MAPS)))


def describe(trials: pd.DataFrame) -> str:
    def row(some: pd.DataFrame) -> list[str]:
        found = (f"{100 * (some[method] < 0.05).mean():.1f}" for method in METHODS)
        silent = ((some["scpc"] < 0.05) & ~some["warned"]).mean()
        return [f"{len(some):,}", *found, f"{some['length'].median():.2f}", f"{100 * silent:.1f}"]

    rows = [
        [name, f"{some['n'].iloc[0]:,}", *row(some)]
        for name, some in trials.groupby("map", sort=False)
    ]
    header = ["Outcomes from", "Rows", "Placebos", *(LABELS[m] for m in METHODS[:3]), "`regress`"]
    return markdown_table(
        [*header, "Its median length over SCPC's", "SCPC, with no warning"],
        [*rows, ["**All**", "", *row(trials)]],
    )
