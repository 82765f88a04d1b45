"""Block sums as a small matrix times sums over cells, so a simulation's cost has a bound."""

from dataclasses import dataclass

import numpy as np

from spatialel.methods.block_el.blocking import Layout
from spatialel.space.blocks.lattice_layouts import BoxLayout, RunLayout
from spatialel.space.blocks.windows import WindowLayout
from spatialel.space.locations import Locations

MAX_CELLS = 520
# A huge lattice is thinned to about this many sites, divided by max_corr. That leaves some twenty
# sites to the distance over which the worst-case correlation falls by 1/e: a judgement.
_THINNED_SITES = 1800


@dataclass(frozen=True, eq=False)
class Sketch:
    """T = `weights` @ (each cell's sum of `shares`·u at `locations`), for all or some blocks.

    ℓ is about `scale` times -2 log R of these rows. A selection of blocks is shifted to have the
    mean of all the blocks, so that it only stands in for their spread.
    """

    locations: Locations
    cell_of: np.ndarray
    shares: np.ndarray
    weights: np.ndarray
    scale: float


def sketch(layout: Layout, max_corr: float) -> Sketch:
    """The blocks of `layout` in at most about `MAX_CELLS` cells."""
    locations = layout.locations
    if isinstance(layout, WindowLayout):
        return Sketch(locations, layout.cell_of, np.ones(len(locations)), layout.weights, 1.0)
    totals, kept = layout.totals(), np.ones(len(locations), dtype=bool)
    shares = (totals > 0).astype(float)
    if isinstance(layout, RunLayout):
        cell_of, members = _runs(layout)
    else:
        lattice, surplus = layout.lattice, layout.sites * max_corr / _THINNED_SITES
        gap = 1 if lattice.binned else max(int(surplus ** (1 / lattice.dimension)), 1)
        cell_of, members = _boxes(layout, gap)
        kept = (lattice.index[:, 0] % gap == 0) & (lattice.index[:, 1] % gap == 0)
        shares /= lattice.counts.ravel()[lattice.site_of]
    # The locations in no selected block form one last cell.
    if (cell_of < 0).any():
        cell_of = np.where(cell_of < 0, members.shape[1], cell_of)
        members = np.pad(members, ((0, 0), (0, 1)))
    sizes = np.maximum(np.bincount(cell_of, shares), 1e-300)
    weights = members - members.mean(axis=0) + np.bincount(cell_of, totals) / sizes / len(layout)
    if not kept.all():
        locations, cell_of = locations.at(locations.xy[kept]), cell_of[kept]
        left = np.maximum(np.bincount(cell_of, shares[kept]), 1)
        shares, weights = shares[kept] * sizes[cell_of] / left[cell_of], weights[:, : len(left)]
    return Sketch(locations, cell_of, shares, weights, layout.factor * len(layout) / len(members))


def _runs(layout: RunLayout) -> tuple[np.ndarray, np.ndarray]:
    blocks = np.arange(len(layout))
    if layout.lattice is None:
        blocks = np.lexsort(layout.locations.xy.T)
    blocks = _selection(blocks)
    cells = np.full(len(layout) + 1, -1)
    cells[blocks] = np.arange(len(blocks))
    return cells[layout.block_of], np.eye(len(blocks))


def _boxes(layout: BoxLayout, gap: int) -> tuple[np.ndarray, np.ndarray]:
    """Cut each tile as finely as the bound allows, and keep the blocks that start on a cut.

    Returns each location's cell, or -1, and which cells make up each block.
    """
    box, dimension = np.array(layout.box), layout.lattice.dimension
    tiling = layout.corners[layout.tiling()]
    finest = layout.size * (MAX_CELLS / np.count_nonzero(layout.cover)) ** (1 / dimension)
    cuts = np.minimum(int(np.clip(finest + 1e-9, 1, layout.size if layout.overlap else 1)), box)

    def cell(index: np.ndarray) -> np.ndarray:
        return (index - tiling[0]) * cuts // box

    if cuts[0] == 1:
        corners = _selection(tiling[(-tiling % gap < box).all(axis=1)])
    else:
        corners = layout.corners[(cell(layout.corners) != cell(layout.corners - 1)).all(axis=1)]
    low = cell(np.zeros(2, dtype=int))
    spans = cell(corners)[:, None] - low + np.indices(cuts).reshape(2, -1).T
    numbers = np.full(cell(np.array(layout.observed.shape)) - low + 1, -1)
    numbers[tuple(spans.T)] = 0
    numbers[numbers == 0] = np.arange(np.count_nonzero(numbers == 0))
    members = np.zeros((len(corners), numbers.max() + 1))
    members[np.arange(len(corners)), numbers[tuple(spans.T)]] = 1
    return numbers[tuple((cell(layout.lattice.index) - low).T)], members


def _selection(blocks: np.ndarray) -> np.ndarray:
    if len(blocks) <= MAX_CELLS:
        return blocks
    return blocks[np.sort(np.random.default_rng(0).choice(len(blocks), MAX_CELLS, replace=False))]
