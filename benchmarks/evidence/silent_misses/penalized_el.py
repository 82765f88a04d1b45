"""Penalized EL on spatial blocks, with skewed columns.

Each column is a function of its own exponential field with the stated average correlation, and is
tested at its true mean in 8 blocks. A miss is a joint p-value of 5% or less, or any verdict. The
remedy is `long_tails=True`.
"""

from collections.abc import Iterator

import pandas as pd

import spatialel as sel
from benchmarks.evidence.silent_misses.rows import Row, Run, blank_map, warns
from benchmarks.evidence.silent_misses.skewed_values import LAWS
from spatialel.simulation.fields import random_field
from spatialel.space.locations import locate

RUNS = 100
# The map, the number of columns, the law and the average correlation.
DESIGNS = [
    ("uniform 300", 20, "normal", 0.03),
    ("clustered 200", 3, "normal", 0.03),
    ("uniform 300", 20, "lognormal", 0.03),
    ("uniform 300", 20, "binary, 5% ones", 0.03),
    ("clustered 200", 20, "lognormal (σ = 1.5)", 0.03),
    ("georgia", 20, "lognormal (σ = 0.5)", 0.03),
]


def runs(name: str, columns: int, law: str, strength: float, count: int = RUNS) -> Iterator[Run]:
    shapes, names = blank_map(name), [f"v{k}" for k in range(columns)]
    field = random_field(locate(shapes), strength)
    for seed in range(count):
        data = shapes.join(pd.DataFrame(LAWS[law](field.draw(columns, seed=seed)), columns=names))
        plain, mended = (
            sel.penalized_el(data, variables=names, long_tails=allow) for allow in (False, True)
        )
        yield Run(_missed(plain), warns(plain.remarks, "skewed"), _missed(mended))


def _missed(result) -> bool:
    return result.p_value <= 0.05 or bool((result.frame(0.95)["verdict"] != "cannot tell").any())


def rows() -> Iterator[Row]:
    for name, columns, law, strength in DESIGNS:
        found = list(runs(name, columns, law, strength))
        yield Row(name, f"{columns} × {law}, {strength:g}", found, law == "normal")
