"""Block sums as a small matrix times sums over cells, so a simulation's cost has a bound."""

from dataclasses import dataclass

import numpy as np

from spatialel.methods.block_el.blocking import Layout
from spatialel.space.lattice_layouts import BoxLayout, RunLayout
from spatialel.space.windows import WindowLayout

MAX_CELLS = 640


@dataclass(frozen=True, eq=False)
class Sketch:
    """T = `weights` @ (each cell's sum of `shares`·u), for all the blocks or a selection.

    ℓ is about `scale` times -2 log R of these rows. A selection is shifted to have the mean of all
    the blocks, so that it only stands in for their spread.
    """

    cell_of: np.ndarray
    shares: np.ndarray
    weights: np.ndarray
    scale: float


def sketch(layout: Layout) -> Sketch:
    """The blocks of `layout` in at most about `MAX_CELLS` cells."""
    if isinstance(layout, WindowLayout):
        return Sketch(layout.cell_of, np.ones(len(layout.cell_of)), layout.weights, 1.0)
    totals = layout.totals()
    cell_of, members = (_boxes if isinstance(layout, BoxLayout) else _runs)(layout)  # type: ignore[operator]
    shares = (totals > 0).astype(float)
    if layout.lattice is not None:
        shares /= layout.lattice.counts.ravel()[layout.lattice.site_of]
    # The locations in no selected block form one last cell.
    if (cell_of < 0).any():
        cell_of = np.where(cell_of < 0, members.shape[1], cell_of)
        members = np.pad(members, ((0, 0), (0, 1)))
    cover = np.bincount(cell_of, totals) / np.maximum(np.bincount(cell_of, shares), 1e-300)
    weights = members - members.mean(axis=0) + cover / len(layout)
    return Sketch(cell_of, shares, weights, layout.factor * len(layout) / len(members))


def _runs(layout: RunLayout) -> tuple[np.ndarray, np.ndarray]:
    blocks = np.arange(len(layout))
    if layout.lattice is None:
        blocks = np.lexsort(layout.locations.xy.T)
    blocks = blocks[_selection(len(blocks))]
    cells = np.full(len(layout) + 1, -1)
    cells[blocks] = np.arange(len(blocks))
    return cells[layout.block_of], np.eye(len(blocks))


def _boxes(layout: BoxLayout) -> tuple[np.ndarray, np.ndarray]:
    """Cut each tile as finely as the bound allows, and keep the blocks that start on a cut."""
    box, dimension = np.array(layout.box), layout.lattice.dimension
    tiling = layout.corners[layout.tiling()]
    finest = layout.size * (MAX_CELLS / np.count_nonzero(layout.cover)) ** (1 / dimension)
    cuts = np.minimum(int(np.clip(finest + 1e-9, 1, layout.size if layout.overlap else 1)), box)

    def cell(index: np.ndarray) -> np.ndarray:
        return (index - tiling[0]) * cuts // box

    if cuts[0] == 1:
        corners = tiling[_selection(len(tiling))]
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


def _selection(count: int) -> np.ndarray:
    if count <= MAX_CELLS:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, MAX_CELLS, replace=False))
