"""Intervals by region, with a skewed outcome.

Every region has the same mean. A miss is any verdict against the overall mean, or any interval
without the true one. The outcome is a function of an exponential field with the stated average
correlation. The remedy is `long_tails=True`.
"""

from collections.abc import Iterator
from dataclasses import replace

import spatialel as sel
from benchmarks.evidence.silent_misses.rows import Row, Run, blank_map, warns
from benchmarks.evidence.silent_misses.skewed_values import LAWS
from spatialel.methods.by_region.skew import growths
from spatialel.methods.penalized_el.blocks import equal_blocks
from spatialel.simulation.fields import random_field
from spatialel.space.locations import locate

RUNS = 100
# The map, the number of regions, the law and the average correlation.
DESIGNS = [
    ("uniform 200", 5, "normal", 0.03),
    ("clustered 200", 5, "normal", 0.0),
    ("uniform 300", 10, "lognormal", 0.03),
    ("uniform 200", 5, "lognormal (σ = 0.5)", 0.03),
    ("clustered 500", 5, "lognormal (σ = 1.5)", 0.03),
    ("georgia", 4, "lognormal", 0.03),
    ("uniform 500", 5, "binary, 5% ones", 0.03),
]


def runs(name: str, regions: int, law: str, strength: float, count: int = RUNS) -> Iterator[Run]:
    data = blank_map(name)
    locations = locate(data)
    data["part"] = equal_blocks(locations, regions)
    for outcome in LAWS[law](random_field(locations, strength).draw(count, seed=11)).T:
        plain = sel.by_region("y ~ 1", data.assign(y=outcome), "part")
        # What `long_tails=True` adds, without fitting every region again.
        pairs = zip(plain.names, plain.estimates, strict=True)
        shapes = {name: found.shape for name, found in pairs if not isinstance(found, str)}
        tails = dict(zip(shapes, growths(list(shapes.values())), strict=True))
        mended = replace(plain, growths=tails)
        yield Run(_missed(plain), warns(plain.remarks, "skewed"), _missed(mended))


def _missed(result) -> bool:
    table = result.frame(0.95).dropna()
    wrong = (table["verdict"] != "cannot tell") | (table["lower"] > 0) | (table["upper"] < 0)
    return bool(wrong.any())


def rows() -> Iterator[Row]:
    for name, regions, law, strength in DESIGNS:
        found = list(runs(name, regions, law, strength))
        yield Row(name, f"{regions} regions, {law}, {strength:g}", found, law == "normal")
