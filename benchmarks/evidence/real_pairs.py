"""The warnings that `sel.regress` gives on pairs of real variables, and its silent misses."""

from itertools import permutations

import numpy as np
import pandas as pd

import spatialel as sel
from benchmarks.evidence.cells import load, save, span
from benchmarks.evidence.real_maps import PARTS, real_map
from benchmarks.evidence.silent_misses.rows import blank_map
from benchmarks.evidence.silent_misses.scpc_runs import nearest_share, states
from benchmarks.pages import markdown_table
from spatialel.simulation.fields import random_field
from spatialel.space.locations import locate

MAPS = ("columbus", "us_income", "georgia", "chetty_zones", "elect80", PARTS[0])
RUNS = 500
REGIONS = ("one state of 25", "a seventh of the map")


def warnings_of(result) -> set[str]:
    return {note.code for note in result.note_records() if note.is_warning}


def pairs(name: str) -> dict[str, object]:
    home = real_map(name)
    models = (sel.regress(f"{y} ~ {x}", home.data) for y, x in permutations(home.variables, 2))
    found = [warnings_of(result) for result in models]
    return {
        "map": name,
        "models": len(found),
        "on_scale": sum("scales_differ" in codes for codes in found),
        "any_other": sum(bool(codes - {"scales_differ"}) for codes in found),
    }


def noisy_region(name: str, region: str, runs: int = RUNS) -> dict[str, object]:
    """A dummy with no effect, for a region whose correlated errors are three times as large."""
    shapes = blank_map(name)
    locations, found = locate(shapes), []
    state = states(locations, 25)
    for run, errors in enumerate(random_field(locations, 0.03).draw(runs, seed=20).T):
        x = 1.0 * (state == run % 25) if region == REGIONS[0] else nearest_share(locations, 1 / 7)
        result = sel.regress("y ~ x", shapes.assign(x=x, y=errors * (1 + 2 * x)))
        missed, warned = result.frame(0.95).at["x", "p_value"] < 0.05, bool(warnings_of(result))
        found.append([missed, warned, missed and not warned])
    shares = dict(
        zip(("misses_pct", "warns_pct", "silent_pct"), 100 * np.mean(found, 0), strict=True)
    )
    return {"map": name, "region": region, "runs": runs, **shares}


def section() -> str:
    save("real_pairs", pd.DataFrame(map(pairs, MAPS)))
    cells = [
        noisy_region(name, region) for name in ("georgia", "uniform 300") for region in REGIONS
    ]
    save("noisy_region", pd.DataFrame(cells))
    return summary()


def summary() -> str:
    total = load("real_pairs").sum(numeric_only=True)
    rows = [
        [region, *(span(cells[c]) for c in ("misses_pct", "warns_pct", "silent_pct"))]
        for region, cells in load("noisy_region").groupby("region", sort=False)
    ]
    return (
        f"Of {total['models']} regressions of one real variable on another from the same map, "
        f"{total['on_scale'] / total['models']:.0%} get the warning on scale, and "
        f"{total['any_other'] / total['models']:.0%} get any other.\n\n"
        + markdown_table(["The noisy region", "Misses", "Warns", "Misses with no warning"], rows)
    )
