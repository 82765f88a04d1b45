"""The computation behind the lesson on SCPC's components, on the example data."""

from dataclasses import dataclass

import numpy as np

from spatialel.io.examples import EXAMPLES, example
from spatialel.methods.benchmark import benchmark
from spatialel.methods.scpc.api import scpc

LAYOUTS = {
    "wheat": "Grain yield on a wheat field",
    "georgia": "Degrees in Georgia's counties",
    "chetty_zones": "Mobility in US commuting zones",
}
COMPONENTS = 48


@dataclass(frozen=True, eq=False)
class Patterns:
    """An outcome's broad patterns, of which SCPC uses the first `q`.

    `amounts` holds |r'y| for each column r of `vectors`, in standard deviations of the outcome. So
    the root mean square of the first `q` is `error_ratio`: SCPC's standard error of the mean over
    the ordinary one.
    """

    plane: np.ndarray
    outcome: np.ndarray
    vectors: np.ndarray
    amounts: np.ndarray
    q: int
    critical_value: float
    error_ratio: float


def patterns(name: str, max_corr: float) -> Patterns:
    """SCPC for the mean of an example's outcome, taken apart."""
    data = example(name)
    if name == "chetty_zones":
        # Alaska and Hawaii would shrink the rest to a corner of each small map.
        data = data[~data["state"].isin(["AK", "HI"])]
    result = scpc(f"{EXAMPLES[name].outcome} ~ 1", data, max_corr=max_corr)
    row, sample = result.table().iloc[0], result.fit.sample
    later = benchmark(sample.locations, max_corr).components(COMPONENTS)[:, result.q :]
    vectors = np.column_stack([result.components.vectors, later])
    spread = sample.outcome.std(ddof=1)
    outcome = result.fit.residuals / spread
    return Patterns(
        plane=sample.locations.plane,
        outcome=outcome,
        vectors=vectors,
        amounts=np.abs(outcome @ vectors),
        q=result.q,
        critical_value=float(row["critical_value"]),
        error_ratio=float(row["std_error"] / spread * np.sqrt(result.n)),
    )
