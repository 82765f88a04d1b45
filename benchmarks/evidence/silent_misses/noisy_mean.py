"""A mean with white noise on top.

The pattern is exponential, and with the noise the average correlation is 0.03. Only the warning
`noise_on_top` counts. The remedy is `regress`.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.evidence.silent_misses.rows import Row, Run, blank_map
from benchmarks.evidence.silent_misses.scpc_runs import misses, scpc_misses
from spatialel.core.defaults import MAX_CORR
from spatialel.methods.benchmark import benchmark
from spatialel.methods.compare.routines import ROUTINES
from spatialel.methods.persistence.noise import WARN_RATE, allowances
from spatialel.model.fit import Fit, fit_model
from spatialel.simulation.fields import random_field

RUNS = 1000
MAPS = ("columbus", "georgia", "uniform 250", "clustered 300", "wheat", "chetty_zones", "elect80")
# The average correlation and the share of noise.
SOUND = {"independent": (0, 0), "benchmark, 0.005": (0.005, 0), "benchmark, 0.03": (0.03, 0)}
NOISY = {"50% noise": (0.03, 0.5), "80% noise": (0.03, 0.8)}


def noisy_fields(fit: Fit, strength: float, share: float, count: int = RUNS) -> np.ndarray:
    pattern = random_field(fit.locations, strength / (1 - share)).draw(count, seed=11)
    noise = np.random.default_rng(12).standard_normal(pattern.shape)
    return np.sqrt(1 - share) * pattern + np.sqrt(share) * noise


def rows() -> Iterator[Row]:
    for name in MAPS:
        shapes = blank_map(name)
        fit = fit_model("y ~ 1", shapes.assign(y=np.sin(np.arange(len(shapes)))))
        block_el, regress = ROUTINES["block_el"](fit), ROUTINES["regress"](fit)
        for design, (strength, share) in (SOUND | NOISY).items():
            errors = noisy_fields(fit, strength, share)
            warned = allowances(benchmark(fit.locations, MAX_CORR), errors, WARN_RATE) > MAX_CORR
            mended = misses(regress, errors)
            missed = {"SCPC": scpc_misses(fit, errors)}
            if share:
                missed["block EL"] = misses(block_el, errors)
            for method, own in missed.items():
                runs = list(map(Run, own, warned, mended))
                yield Row(name, f"{method}, {design}", runs, design in SOUND)
