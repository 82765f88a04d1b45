"""Nordman's Bartlett correction: the statistic's mean under a spatial block bootstrap."""

from dataclasses import dataclass, replace

import numpy as np

from spatialel.core import progress
from spatialel.core.errors import InputError
from spatialel.methods.block_el.likelihood import OFFER_ADJUSTMENT
from spatialel.numerics.box_sums import box_sums
from spatialel.numerics.el.pseudo_rows import Adjustment
from spatialel.space.blocks.lattice_layouts import BoxLayout, RunLayout

RESAMPLES = 999
_VALUES_AT_ONCE = 400_000


@dataclass(frozen=True)
class BartlettFactor:
    """What ℓ is divided by, and the resamples that were left out for want of a hull."""

    factor: float
    without_hull: int


def bartlett_factor(
    layout: BoxLayout | RunLayout,
    scores: np.ndarray,
    directions: tuple[np.ndarray, np.ndarray],
    adjustment: Adjustment,
    seed: int,
) -> BartlettFactor:
    """The mean of EL(T·A) - EL(T·B) over resamples of the `scores`, per degree of freedom.

    The scores are first centred on their mean under resampling, so the hypothesis holds there.
    """
    whole, given = directions
    # B's columns lie in the span of A's, so only the scores along A need resampling.
    given = np.linalg.lstsq(whole, given)[0]
    scheme = _Tiles if isinstance(layout, BoxLayout) else _Rows
    resampler = scheme(layout, scores @ whole)  # type: ignore[arg-type]
    generator = np.random.default_rng(seed)
    batches = min(1 + RESAMPLES * len(scores) * whole.shape[1] // _VALUES_AT_ONCE, RESAMPLES)
    statistics = []
    for batch in np.array_split(np.arange(RESAMPLES), batches):
        progress.report(batch[0] / RESAMPLES, "Resampling blocks")
        sums = resampler.draw(len(batch), generator)
        with np.errstate(invalid="ignore"):
            statistics.append(adjustment.statistics(sums) - adjustment.statistics(sums @ given))
    finite = np.concatenate(statistics)
    finite = finite[np.isfinite(finite)]
    if len(finite) < RESAMPLES / 2:
        raise InputError(
            f"{RESAMPLES - len(finite)} of {RESAMPLES} resamples have no hull, so there is no "
            f"Bartlett factor. Use smaller blocks. {OFFER_ADJUSTMENT}"
        )
    mean = resampler.factor * finite.mean() / (whole.shape[1] - given.shape[1])
    return BartlettFactor(float(mean), RESAMPLES - len(finite))


class _Tiles:
    """Fills each complete disjoint block with an overlapping block drawn at random."""

    def __init__(self, layout: BoxLayout, scores: np.ndarray) -> None:
        sources, tiles = replace(layout, overlap=True), replace(layout, overlap=False)
        if len(tiles) < 4:
            raise InputError(
                f"The Bartlett correction needs at least 4 complete disjoint blocks, and size "
                f"{layout.size} gives {len(tiles)}. Use a smaller size."
            )
        grid = layout.lattice.on_grid(scores - sources.sums(scores).mean(axis=0))
        within = np.indices(layout.box).reshape(2, -1).T
        flatten = np.array([grid.shape[1], 1])
        self.values = grid.reshape(-1, scores.shape[1])
        self.sources, self.within = sources.corners @ flatten, within @ flatten
        self.targets = (tiles.corners @ flatten)[:, None] + self.within
        region = np.zeros(layout.observed.shape, dtype=bool)
        region.flat[self.targets.ravel()] = True
        self.layout = replace(layout, observed=region)
        self.factor = self.layout.factor

    def draw(self, count: int, generator: np.random.Generator) -> np.ndarray:
        """Block sums, shaped (resamples, blocks, equations)."""
        chosen = generator.choice(self.sources, size=(count, len(self.targets)))
        pasted = self.values[chosen[..., None] + self.within]
        if not self.layout.overlap:
            return pasted.sum(axis=2)
        grid = np.zeros((len(self.values), count, self.values.shape[1]))
        grid[self.targets] = pasted.transpose(1, 2, 0, 3)
        grid = grid.reshape(*self.layout.observed.shape, *grid.shape[1:])
        return box_sums(grid, self.layout.box)[self.layout.kept].swapaxes(0, 1)


class _Rows:
    """The ordinary bootstrap, where each row is its own block."""

    factor = 1.0

    def __init__(self, layout: RunLayout, scores: np.ndarray) -> None:
        order = np.lexsort([*np.abs(scores).T, *layout.locations.xy.T])
        self.values = scores[order] - scores.mean(axis=0)

    def draw(self, count: int, generator: np.random.Generator) -> np.ndarray:
        return self.values[generator.integers(len(self.values), size=(count, len(self.values)))]
