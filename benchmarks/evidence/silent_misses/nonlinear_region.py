"""Logit, probit and Poisson on a dummy for one region.

The outcome is a quantile transform of a normal field with an average correlation of 0.03, and the
dummy has no effect. Runs with no estimate are left out. The warnings are `concentrated` and
`too_short`, and the remedy is `strict=True, adaptive=True`, as in `regress`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import stats

from benchmarks.evidence.silent_misses.rows import Row, Run, blank_map, warns
from benchmarks.evidence.silent_misses.scpc_runs import nearest_share
from spatialel.core.errors import InputError
from spatialel.methods.scpc.inference import EVERY_GUARD
from spatialel.methods.scpc.result import SCPCResult
from spatialel.methods.scpc.routine import SCPC
from spatialel.model.fit import fit_model, fit_sample
from spatialel.simulation.fields import random_field
from spatialel.space.locations import locate

RUNS = 400
# The map, the model, and the region's share of the rows; at 0 the regressor is independent noise.
DESIGNS = (
    ("uniform 200", "logit", 0.15),
    ("clustered 300", "logit", 0.1),
    ("uniform 200", "logit", 0.3),
    ("georgia", "probit", 0.15),
    ("georgia", "poisson", 0.15),
    ("georgia", "logit", 0.0),
)


def missed(result: SCPCResult) -> bool:
    return result.bounds.p_values()[-1, 0] < 0.05


def runs(name: str, model: str, share: float, count: int = RUNS) -> Iterator[Run]:
    shapes = blank_map(name)
    locations = locate(shapes)
    x = nearest_share(locations, share) if share else random_field(locations, 0).draw(1, 5)[:, 0]
    sample = fit_model("y ~ x", shapes.assign(x=x, y=np.sin(np.arange(len(x))))).sample
    ranks = stats.norm.cdf(random_field(locations, 0.03).draw(count, seed=31))
    outcomes = stats.poisson.ppf(ranks, 3) if model == "poisson" else (ranks < 0.4).astype(float)
    for outcome in outcomes.T:
        try:
            fit = fit_sample(replace(sample, outcome=outcome), model=model)
        except InputError:
            continue
        usual = SCPC(fit).result()
        warned = warns(usual.remarks, "concentrated", "too_short")
        # Guards only widen an interval, so they need working out only where it missed.
        still = (first := missed(usual)) and missed(SCPC(fit, ["x"], None, EVERY_GUARD).result())
        yield Run(first, warned, still)


def rows() -> Iterator[Row]:
    for name, model, share in DESIGNS:
        design = f"{model}, {f'{share:.0%} of the rows' if share else 'an independent regressor'}"
        yield Row(name, design, list(runs(name, model, share)), share == 0)
