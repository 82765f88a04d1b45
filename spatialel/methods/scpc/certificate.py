"""How SCPC's test fares on the user's locations when the benchmark is wrong.

Müller and Watson (2022), sections 3.2 and 3.3. Everything here concerns the unconditional test,
with the errors' model taken to hold for a coefficient's scores.
"""

from dataclasses import dataclass

import numpy as np

from spatialel.core import cache, progress
from spatialel.core.phrases import percent
from spatialel.methods.benchmark import Benchmark, benchmark
from spatialel.methods.components import Components, choose_components
from spatialel.numerics.distances import distances
from spatialel.numerics.pairs.point_tree import cut
from spatialel.numerics.step_spectra import high_frequency_parts, mixtures_keep_size
from spatialel.numerics.t_ratio import TRatio

MAX_RATIO = 1000.0
LANDMARKS = 1000
# The paper's experiments: its step, its range of error scales, and its largest error in position.
_STEP, _SCALE_RANGE, _MISPLACEMENT = 10, 3, 0.0375


@dataclass(frozen=True)
class Certificate:
    """What a test at `level` withstands. A size is the probability of rejecting a true value.

    Attributes
    ----------
    spectrum_ratio : float
        The largest M, up to 1,000, for which the size is proved to hold under every isotropic
        spectrum whose ratio to the benchmark's rises with frequency from 1 to at most M. It is 1
        if nothing beyond the benchmark is proved.
    step_size : float
        The largest size where that ratio jumps from 1 to 10 at a single frequency.
    heteroskedastic_size : float
        The largest size where the errors' scale triples from one side of the map to the other.
    mismeasured_size : float
        The size where each coordinate is recorded with an error of up to 3.75% of the map's side.
    approximate : bool
        Whether nearby locations were taken in groups for the first two.
    """

    level: float
    spectrum_ratio: float
    step_size: float
    heteroskedastic_size: float
    mismeasured_size: float
    approximate: bool

    @property
    def sentences(self) -> list[str]:
        """The findings in plain words."""
        proof = (
            "provably keeps its level for every isotropic spectrum that is flatter than the "
            f"benchmark's by a factor of up to M = {self.spectrum_ratio:,g}"
            if self.spectrum_ratio > 1
            else "is not proved to keep its level for spectra flatter than the benchmark's"
        )
        if self.approximate:
            proof += f" (checked on {LANDMARKS:,} groups of nearby locations)"
        return [
            f"Certificate: on these locations the {percent(self.level)} interval for a mean "
            f"{proof}.",
            f"Meant to miss {percent(1 - self.level)} of the time, it would miss "
            f"{self.step_size:.1%} under the worst tenfold step in the spectrum, "
            f"{self.heteroskedastic_size:.1%} if the errors' scale tripled across the map, and "
            f"{self.mismeasured_size:.1%} if locations were recorded with errors of up to "
            f"{_MISPLACEMENT:.2%} of the map's side.",
        ]


def certify(family: Benchmark, components: Components, level: float) -> Certificate:
    """The certificate for the test that `components` give."""
    return cache.cached(
        ("certificate", family.key, level), lambda: _certify(family, components, level)
    )


def _certify(family: Benchmark, components: Components, level: float) -> Certificate:
    critical = components.distribution.critical_value(1 - level)
    weights = _with_mean(components)
    progress.report(0, "Checking other spectra")
    plain, parts = cache.cached(("step spectra", family.key), lambda: _spectra(family, weights))
    progress.report(0.5, "Checking unequal variances")
    uneven = cache.cached(("uneven", family.key), lambda: _heteroskedastic(family, weights))
    progress.report(0.7, "Checking mismeasured locations")
    misplaced = cache.cached(("misplaced", family.key), lambda: _mismeasured(family))
    sizes = [truth.p_value(test.critical_value(1 - level)) for test, truth in misplaced]
    return Certificate(
        level=level,
        spectrum_ratio=_largest_ratio(plain, parts, critical),
        step_size=TRatio.of(plain + (_STEP - 1) * parts).p_value(critical),
        heteroskedastic_size=uneven.p_value(critical),
        mismeasured_size=float(np.mean(sizes)),
        approximate=bool((family.tree.child < 0).sum() > LANDMARKS),
    )


def _spectra(family: Benchmark, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """W'ΣW for the worst case, and for its part above each step."""
    tree = family.tree
    sizes = tree.stop - tree.start
    nodes = cut(tree, sizes * tree.moments[:, :3].sum(axis=1, dtype=float), LANDMARKS)
    nodes = nodes[np.argsort(tree.start[nodes])]
    codes = np.empty(len(weights), dtype=np.int64)
    codes[tree.order] = np.repeat(np.arange(len(nodes)), sizes[nodes])
    points = family.locations.group_means(codes).points
    summed = np.add.reduceat(weights[tree.order], tree.start[nodes])
    scaled = family.decay_rate * distances(points, points)
    return summed.T @ np.exp(-np.minimum(scaled, 40)) @ summed, high_frequency_parts(scaled, summed)


def _largest_ratio(plain: np.ndarray, parts: np.ndarray, critical: float) -> float:
    """By bisection over two-digit values, each of which is checked before it is believed."""
    ratios = np.r_[np.arange(10, 100) / 10, 10:100, 100 : MAX_RATIO + 1 : 10]
    holds, fails = 0, len(ratios)
    while fails - holds > 1 and 0 < critical < np.inf:
        middle = (holds + fails) // 2
        if mixtures_keep_size(plain, plain + (ratios[middle] - 1) * parts, critical):
            holds = middle
        else:
            fails = middle
    return float(ratios[holds])


def _heteroskedastic(family: Benchmark, weights: np.ndarray) -> TRatio:
    """The worst of the four directions in which the errors' log scale can rise linearly."""
    plane = family.locations.plane
    extents = np.ptp(plane, axis=0)
    axes = ((plane - plane.min(axis=0)) / np.maximum(extents, 1e-9 * extents.max())).T
    scales = [_SCALE_RANGE ** (sign * axis[:, None]) for axis in axes for sign in (1, -1)]
    return TRatio.of(np.array([family.covariances([s * weights])[0][0] for s in scales]))


def _mismeasured(family: Benchmark) -> list[tuple[TRatio, TRatio]]:
    """For each draw of errors in position: the test built on them, and its true distribution."""
    true = family.locations
    reach = _MISPLACEMENT * np.ptp(true.plane, axis=0).max()
    # Drawn in an order that the locations fix, so that the rows' own order does not matter.
    rank = np.argsort(family.tree.order)
    rng, tests = np.random.default_rng(0), []
    # One draw says more the more locations it moves.
    for _ in range(int(np.clip(3000 // len(true), 1, 10))):
        moved = true.plane + rng.uniform(-reach, reach, (len(true), 2))[rank]
        recorded = true.at(true.from_plane(moved))
        components = choose_components(benchmark(recorded, family.max_corr))
        [covariances] = family.covariances([_with_mean(components)])
        tests.append((components.distribution, TRatio.of(covariances[:1])))
    return tests


def _with_mean(components: Components) -> np.ndarray:
    n = len(components.vectors)
    return np.column_stack([np.full(n, n**-0.5), components.vectors])
