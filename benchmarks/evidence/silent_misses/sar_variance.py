"""SAR EL's interval for σ², with long tails.

The errors are SAR with ρ = 0.5, around a wave in a random covariate. The remedy is
`long_tails=True`.
"""

from collections.abc import Iterator
from dataclasses import replace

from benchmarks.evidence.sar_designs import ERRORS
from benchmarks.evidence.silent_misses.rows import Row, Run, warns
from benchmarks.evidence.silent_misses.sar_fits import fits, sar_errors, scene
from spatialel.methods.sar_el.assumptions import assumption_notes

RUNS = 200
MAPS = ("columbus", "georgia")


def runs(name: str, law: str, count: int = RUNS) -> Iterator[Run]:
    data, means = scene(name, "wave")
    for plain in fits(data, means[:, None] + sar_errors(data, 0.5, law, count)):
        mended = replace(plain, settings={**plain.settings, "long_tails": True})
        limits = (result.frame(0.95).loc["sigma2"] for result in (plain, mended))
        missed, still = (not row["lower"] <= ERRORS[law][1] <= row["upper"] for row in limits)
        yield Run(
            missed,
            warns(assumption_notes(plain, plain.band.long_range), "long_tailed_errors"),
            still,
        )


def rows() -> Iterator[Row]:
    for name in MAPS:
        for law in ERRORS:
            yield Row(name, law, list(runs(name, law)), law == "normal")
