"""A mean with white noise on top.

The pattern is exponential, and with the noise the average correlation is 0.03. Only the warning
`noise_on_top` counts. The remedy is `regress`.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.evidence.silent_misses.rows import Row, Run, blank_map
from benchmarks.evidence.silent_misses.scpc_runs import scpc_misses
from spatialel.core.defaults import MAX_CORR
from spatialel.methods.benchmark import benchmark
from spatialel.methods.compare.api import compare
from spatialel.methods.persistence.noise import ALLOW_RATE, WARN_RATE, allowances
from spatialel.methods.regress.api import prepared
from spatialel.methods.regress.intervals import EVERY_GUARD
from spatialel.model.fit import Fit
from spatialel.simulation.fields import random_field
from spatialel.simulation.replication import METHODS, Replicator

RUNS = 1000
MAPS = ("columbus", "georgia", "uniform 250", "clustered 300", "wheat", "chetty_zones", "elect80")
# The average correlation and the share of noise.
SOUND = {"independent": (0, 0), "benchmark, 0.005": (0.005, 0), "benchmark, 0.03": (0.03, 0)}
NOISY = {"50% noise": (0.03, 0.5), "80% noise": (0.03, 0.8)}


def noisy_fields(fit: Fit, strength: float, share: float, count: int = RUNS) -> np.ndarray:
    pattern = random_field(fit.locations, strength / (1 - share)).draw(count, seed=11)
    noise = np.random.default_rng(12).standard_normal(pattern.shape)
    return np.sqrt(1 - share) * pattern + np.sqrt(share) * noise


def regress_misses(fit: Fit, errors: np.ndarray) -> np.ndarray:
    fit, missed = prepared(fit, MAX_CORR), np.empty(errors.shape[1], dtype=bool)
    allowed = allowances(benchmark(fit.locations, MAX_CORR), errors, ALLOW_RATE)
    for max_corr in np.unique(allowed):
        alike = allowed == max_corr
        missed[alike] = scpc_misses(fit, errors[:, alike], float(max_corr), EVERY_GUARD)
    return missed


def rows() -> Iterator[Row]:
    for name in MAPS:
        shapes = blank_map(name)
        comparison = compare("y ~ 1", shapes.assign(y=np.sin(np.arange(len(shapes)))))
        fit, replicator = comparison.fit, Replicator(comparison, ["Intercept"])
        for design, (strength, share) in (SOUND | NOISY).items():
            errors = noisy_fields(fit, strength, share)
            warned = allowances(benchmark(fit.locations, MAX_CORR), errors, WARN_RATE) > MAX_CORR
            mended = regress_misses(fit, errors)
            missed = {"SCPC": scpc_misses(fit, errors)}
            if share:
                lower, upper = replicator.intervals(errors)[0][list(METHODS).index("block_el")]
                missed["block EL"] = (lower > 0) | (upper < 0)
            for method, misses in missed.items():
                runs = list(map(Run, misses, warned, mended))
                yield Row(name, f"{method}, {design}", runs, design in SOUND)
