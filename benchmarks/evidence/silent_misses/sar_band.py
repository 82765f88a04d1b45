"""SAR EL's simultaneous band and threshold map, under SAR errors.

A miss is a band that lacks m at any row. On a flat surface that is a false region on the threshold
map. The bandwidth is chosen from the data. The warning counted is that of long-range errors.
"""

from collections.abc import Iterator

from benchmarks.evidence.silent_misses.rows import Row, Run, warns
from benchmarks.evidence.silent_misses.sar_fits import fits, misses, sar_errors, scene
from spatialel.methods.sar_el.assumptions import assumption_notes

RUNS = 150
# The map, m, ρ and the law of ε.
DESIGNS = [
    ("uniform 200", "flat", 0.5, "normal"),
    ("clustered 200", "flat", 0.0, "normal"),
    ("georgia", "flat", 0.8, "χ²(4) − 4"),
    ("georgia", "hill", 0.5, "normal"),
    ("uniform 200", "eastward sine", 0.2, "t(5)"),
    ("clustered 200", "wave", 0.5, "t(5)"),
    ("columbus", "eastward sine", 0.5, "normal"),
]


def runs(name: str, truth: str, rho: float, law: str, count: int = RUNS) -> Iterator[Run]:
    data, means = scene(name, truth)
    for result in fits(data, means[:, None] + sar_errors(data, rho, law, count)):
        warned = warns(assumption_notes(result, result.band.long_range), "long_range_errors")
        yield Run(misses(result, means, simultaneous=True).any(), warned)


def rows() -> Iterator[Row]:
    for name, truth, rho, law in DESIGNS:
        yield Row(name, f"{truth}, ρ = {rho:g}, {law}", list(runs(name, truth, rho, law)), True)
