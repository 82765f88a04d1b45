"""Instruments that are smooth over the map.

The instruments have an average correlation of 0.1 and are drawn anew every 50 runs. Both equations'
errors have one of 0.03, and a correlation of 0.9 with each other. The first instrument's slope is
given; any others are irrelevant. The warning is `weak_first_stage`. The remedy is
`anderson_rubin=True`; the rows for `regress` count its own misses, and no warning.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.evidence.silent_misses.rows import Row, Run, blank_map
from spatialel.core.defaults import LEVEL
from spatialel.methods.regress.routine import Regress
from spatialel.methods.scpc.routine import SCPC
from spatialel.model.fit import Fit, fit_model, fit_sample
from spatialel.simulation.fields import random_field
from spatialel.simulation.walks import random_walk
from spatialel.space.locations import locate

RUNS, REGRESS_RUNS, _REDRAWN = 400, 200, 50
# The map, the first instrument's slope and the number of instruments.
DESIGNS = (
    ("uniform 200", 0.0, 1),
    ("uniform 200", 0.5, 1),
    ("uniform 200", 1.0, 1),
    ("uniform 200", 3.0, 1),
    ("clustered 300", 0.0, 1),
    ("georgia", 0.7, 1),
    ("georgia", 0.7, 3),
)
# For `regress`: the slope, and whether the errors are random walks.
FOR_REGRESS = ((0.0, False), (0.7, False), (0.3, True))
_STRONG = 3


def fits(name: str, slope: float, several: int, count: int, walks: bool = False) -> Iterator[Fit]:
    """Two-stage fits in which the true coefficient is zero."""
    shapes = blank_map(name)
    locations = locate(shapes)
    field = random_walk(locations) if walks else random_field(locations, 0.03)
    errors, other = field.draw(count, seed=41), field.draw(count, seed=42)
    firsts = (0.9 * errors + np.sqrt(1 - 0.9**2) * other) / errors.std()
    names = [f"z{k}" for k in range(several)]
    for run, (outcome, first) in enumerate(zip(errors.T, firsts.T, strict=True)):
        if run % _REDRAWN == 0:
            values = random_field(locations, 0.1).draw(several, seed=100 + run)
            data = shapes.assign(y=outcome, x=first, **dict(zip(names, values.T, strict=True)))
            formula = f"y ~ 1 | x ~ {' + '.join(names)}"
            sample = fit_model(formula, data, instruments=True).sample
        regressors = np.column_stack([np.ones(len(first)), slope * values[:, 0] + first])
        yield fit_sample(replace(sample, outcome=outcome, regressors=regressors))


def by_scpc(fit: Fit) -> Run:
    routine = SCPC(fit)
    usual, sets = routine.result(), routine.result(anderson_rubin=True)
    first, second = (result.frame(LEVEL).loc["x", "p_value"] < 0.05 for result in (usual, sets))
    return Run(first, usual.first_stage.weak, second)


def by_regress(fit: Fit) -> Run:
    return Run(Regress(fit).reported().table(LEVEL).loc["x", "p_value"] < 0.05, False)


def rows() -> Iterator[Row]:
    for name, slope, several in DESIGNS:
        design = f"SCPC, slope {slope:g}" + (f", {several} instruments" if several > 1 else "")
        runs = list(map(by_scpc, fits(name, slope, several, RUNS)))
        yield Row(name, design, runs, slope >= _STRONG)
    for slope, walks in FOR_REGRESS:
        runs = list(map(by_regress, fits("georgia", slope, 1, REGRESS_RUNS, walks)))
        yield Row("georgia", f"`regress`, slope {slope:g}{', walks' if walks else ''}", runs)
