"""One treated state, three times as noisy as the rest.

States are k-means groups of the rows, and the errors have an average correlation of 0.03. Each row
pools five states, each treated in turn. The warning is `concentrated` and the remedy
`adaptive=True`. Where the coefficient's share is under 0.3, the warning adds that no remedy is
sure.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.evidence.silent_misses.rows import Row, Run, blank_map, warns
from benchmarks.evidence.silent_misses.scpc_runs import scpc_misses, states
from spatialel.methods.concentration import concentration_notes
from spatialel.methods.scpc.inference import DEFAULT_GUARDS
from spatialel.model.fit import fit_model
from spatialel.simulation.fields import random_field
from spatialel.space.locations import locate

RUNS_A_STATE, TREATED = 200, 5
MAPS = ("georgia", "clustered 300", "uniform 500")
# The number of states, and whether the rows are clustered by state.
DESIGNS = ((25, False), (25, True), (10, False), (5, False))


def runs(name: str, count: int, clustered: bool, treated: int) -> Iterator[Run]:
    shapes = blank_map(name)
    locations = locate(shapes)
    state = states(locations, count)
    errors = random_field(locations, 0.03).draw(RUNS_A_STATE, seed=20 + treated)
    errors = errors * np.where(state == treated, 3, 1)[:, None]
    data = shapes.assign(y=errors[:, 0], x=(state == treated).astype(float), state=state)
    fit = fit_model("y ~ x", data, "state" if clustered else None)
    warned = warns(concentration_notes(fit, adapted=False), "concentrated")
    mended = scpc_misses(fit, errors, guards=DEFAULT_GUARDS._replace(adaptive=True))
    for missed, still in zip(scpc_misses(fit, errors), mended, strict=True):
        yield Run(missed, warned, still)


def rows() -> Iterator[Row]:
    for name in MAPS:
        for count, clustered in DESIGNS:
            found = [run for k in range(TREATED) for run in runs(name, count, clustered, k)]
            yield Row(name, f"1 of {count}{', clustered' if clustered else ''}", found)
