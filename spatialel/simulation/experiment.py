"""A coverage study cut into chunks, and the counts that they add up to."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spatialel.core import progress
from spatialel.methods.compare.result import Comparison
from spatialel.numerics.threads import serial_blas
from spatialel.simulation.error_models import ErrorModel
from spatialel.simulation.executors import run_chunks
from spatialel.simulation.replication import Replicator

_VALUES_PER_BATCH = 2_000_000
_MAX_BATCH = 50
_MAX_CHUNKS = 200


class Tally(NamedTuple):
    """Sums over the replications, each shaped (kinds of error, terms, methods).

    A missing interval does not cover and adds no length; an unbounded one adds inf.
    """

    covered: np.ndarray
    missing: np.ndarray
    unbounded: np.ndarray
    length: np.ndarray


@dataclass(frozen=True, eq=False)
class Experiment:
    """What to simulate. Its chunks depend on the data alone, never on who runs them."""

    comparison: Comparison
    terms: tuple[str, ...]
    models: tuple[ErrorModel, ...]
    replications: int
    seed: int

    @property
    def methods(self) -> list[str]:
        return list(self.comparison.results)

    @cached_property
    def true_std_errors(self) -> np.ndarray:
        """The standard deviation of each estimate, shaped (kinds of error, terms)."""
        fit = self.comparison.fit
        weights = fit.influence[:, [fit.terms.index(t) for t in self.terms]] / len(fit.influence)
        return np.sqrt([model.variances(weights) for model in self.models])

    def run(self, level: float, executor: Any) -> Tally:
        """Count the intervals at `level` that cover."""
        with serial_blas(), progress.stage(0, 0.1):
            replicator = Replicator(self.comparison, self.terms, level)
        values = self.comparison.n * max(len(self.terms) // 4, 1)
        batch = int(np.clip(_VALUES_PER_BATCH // values, 1, _MAX_BATCH))
        size = batch * -(-self.replications // (batch * _MAX_CHUNKS))
        everything = range(self.replications)
        chunks = [everything[first : first + size] for first in everything[::size]]
        sums, share = [], 0.9 / len(self.models)
        for done, model in enumerate(self.models):
            with progress.stage(0.1 + done * share, 0.1 + (done + 1) * share):
                shared = replicator, model, self.seed, batch
                parts = run_chunks(executor, _count, shared, chunks, "Simulating outcomes")
            sums.append(np.sum(parts, axis=0))
        return Tally(*np.stack(sums, axis=1))


def _count(shared: tuple[Replicator, ErrorModel, int, int], chunk: range) -> np.ndarray:
    """The fields of a `Tally` for one chunk of replications."""
    replicator, model, seed, batch = shared
    with serial_blas(), progress.listening(None):
        limits = [
            replicator.intervals(model.draw(seed, chunk[first : first + batch]))
            for first in range(0, len(chunk), batch)
        ]
    lower, upper = np.moveaxis(np.concatenate(limits, axis=-1), 2, 0)
    lengths = upper - lower
    counts = (lower <= 0) & (upper >= 0), np.isnan(lengths), np.isinf(lengths), lengths
    return np.nansum(counts, axis=-1)
