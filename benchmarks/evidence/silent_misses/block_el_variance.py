"""Block EL's interval for a variance, with long tails.

The values are transforms of a normal field, independent or with an average correlation of 0.03.
The remedy is `long_tails=True`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import stats

from benchmarks.evidence.silent_misses.rows import Row, Run, blank_map, warns
from spatialel.methods.block_el.inference import Inference
from spatialel.methods.block_el.plan import Plan
from spatialel.methods.block_el.variance_tails import allowing_for_tails, tail_notes
from spatialel.methods.functions import Function
from spatialel.model.fit import fit_model, fit_sample
from spatialel.simulation.fields import random_field

RUNS = 250
MAPS = ("columbus", "georgia", "clustered 500")
# Each law as a transform of standard normal values, and its variance.
LAWS = {
    "normal": (lambda z: z + 5, 1.0),
    "lognormal (σ = 0.5)": (lambda z: np.exp(z / 2), np.exp(0.5) - np.exp(0.25)),
    "lognormal": (np.exp, np.e**2 - np.e),
    "t(5)": (lambda z: stats.t.ppf(stats.norm.cdf(z), 5), 5 / 3),
}
DESIGNS = [("normal", 0.0), *((law, 0.03) for law in LAWS)]


def runs(name: str, law: str, strength: float, count: int = RUNS) -> Iterator[Run]:
    shapes, (transform, truth) = blank_map(name), LAWS[law]
    sample = fit_model("y ~ 1", shapes.assign(y=np.arange(len(shapes)))).sample
    fields = random_field(sample.locations, strength).draw(count, seed=0).astype(float)
    for values in transform(fields).T:
        inference = Inference(
            fit_sample(replace(sample, outcome=values)), Plan(estimate="variance")
        )
        row = inference.row(Function("variance", (1,)))
        critical = row.critical_value(0.95)
        missed = row.curve.statistic(truth) > critical
        still = missed and allowing_for_tails(row.curve, values).statistic(truth) > critical
        yield Run(missed, warns(tail_notes(values, False), "long_tailed_values"), still)


def rows() -> Iterator[Row]:
    for name in MAPS:
        for law, strength in DESIGNS:
            design = f"{law}, {'correlated' if strength else 'independent'}"
            yield Row(name, design, list(runs(name, law, strength)), law == "normal")
