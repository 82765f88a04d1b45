"""Finding the lattice that locations lie on, or binning them to one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialel.core.errors import InputError
from spatialel.core.notes import Remedy
from spatialel.space.locations import Locations

# A location may miss its site by this share of a cell, as rounded coordinates do.
TOLERANCE = 0.1
MAX_CELLS = 25_000_000
_WAY_OUT = (
    "Bin them to a grid with LatticeBlocks(cell=...), --cell or the cell width in the app, or use "
    "the default windows."
)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Locations as sites `origin + index @ steps`. A series has a second index of zero.

    `steps` holds the move to the next column and the move to the next row. If `binned`, these are
    in `locations.plane`, and a site may hold several locations.
    """

    locations: Locations
    index: np.ndarray
    origin: np.ndarray
    steps: np.ndarray
    binned: bool = False

    @cached_property
    def shape(self) -> tuple[int, int]:
        return int(self.index[:, 0].max()) + 1, int(self.index[:, 1].max()) + 1

    @property
    def dimension(self) -> int:
        return 1 if self.shape[1] == 1 else 2

    @cached_property
    def site_of(self) -> np.ndarray:
        """Each location's place in the flattened grid."""
        return self.index[:, 0] * self.shape[1] + self.index[:, 1]

    @cached_property
    def counts(self) -> np.ndarray:
        """The number of locations at each site of the grid."""
        return np.bincount(self.site_of, minlength=np.prod(self.shape)).reshape(self.shape)

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """The mean of `values`, shaped (n,) or (n, r), at each site; zero where there is none."""
        grid = np.zeros((self.counts.size, *values.shape[1:]))
        if self.binned:
            np.add.at(grid, self.site_of, (values.T / self.counts.ravel()[self.site_of]).T)
        else:
            grid[self.site_of] = values
        return grid.reshape(*self.shape, *values.shape[1:])

    def coordinates(self, index: np.ndarray) -> np.ndarray:
        """Where (fractional) indices lie in the CRS of the locations."""
        flat = self.origin + index @ self.steps
        return self.locations.from_plane(flat) if self.binned else flat

    def distances(self, lags: np.ndarray) -> np.ndarray:
        """The length of each lag in the unit of distance, at the middle of the lattice."""
        ends = (np.array(self.shape) - 1) / 2 + np.array([-lags, lags]) / 2
        start, end = (self.locations.at(self.coordinates(e)).points for e in ends)
        return np.linalg.norm(end - start, axis=1)


def find_lattice(locations: Locations) -> Lattice:
    """The lattice through `locations`: any cell shape and rotation, with or without holes."""
    xy = locations.xy
    middle = xy[np.argmin(_squared_lengths(xy - xy.mean(axis=0)))]
    offsets = xy - middle
    reach = _squared_lengths(offsets)
    steps = _guess_steps(offsets, reach)
    # A guessed step is only good for a few cells, so refit it on ever more of them.
    origin, radius = np.zeros(2), 4.0
    rings = np.sqrt(_squared_lengths(offsets @ np.linalg.inv(steps)))
    while radius < 3 * min(rings.max(), MAX_CELLS):
        near = np.flatnonzero(rings <= radius)
        origin, steps = _refit(offsets[near[:: 1 + len(near) // 5000]], origin, steps)
        radius *= 3
    position = (offsets - origin) @ np.linalg.inv(steps)
    index = np.rint(position)
    low = _by_axis(np.min, index)
    cells = np.prod(_by_axis(np.max, index) - low + 1)
    if np.abs(position - index).max() > TOLERANCE or cells > min(200 * len(xy), MAX_CELLS):
        raise InputError(f"The locations do not lie on a regular lattice. {_WAY_OUT}")
    lattice = Lattice(
        locations, (index - low).astype(np.int64), middle + origin + low @ steps, steps
    )
    if lattice.counts.max() > 1:
        raise InputError(
            f"Up to {lattice.counts.max():,} rows share a site of the lattice.",
            Remedy(
                f"Pass cluster= with the column that names each site. Or: {_WAY_OUT}",
                f"Cluster by the column that names each site. Or: {_WAY_OUT}",
            ),
        )
    return lattice


def bin_to_lattice(locations: Locations, cell: tuple[float, float]) -> Lattice:
    """A grid of `cell` wide and high cells that starts at the smallest x and y."""
    plane = locations.plane
    low = plane.min(axis=0)
    with np.errstate(over="ignore"):
        index = np.floor((plane - low) / cell + 1e-9)
        too_many = np.prod(index.max(axis=0) + 1) > MAX_CELLS
    if too_many:
        raise InputError(
            f"Cells of {cell[0]:g} × {cell[1]:g} {locations.unit} make a grid of more than "
            f"{MAX_CELLS:,} cells, the limit. Use larger cells."
        )
    steps = np.diag(np.array(cell, dtype=float))
    if index[:, 0].max() == 0:
        index, steps = index[:, ::-1], steps[::-1]
    return Lattice(locations, index.astype(np.int64), low + np.array(cell) / 2, steps, True)


def _guess_steps(offsets: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The shortest move between locations, and the shortest that leaves its line."""
    from scipy.spatial import KDTree

    nearest = np.argpartition(reach, min(3000, len(reach) - 1))[:3001]
    sample = np.unique(offsets[nearest], axis=0)
    if len(sample) < 2:
        raise InputError(f"Most rows share one location. {_WAY_OUT}")
    tree = KDTree(sample)
    moves = sample[tree.query(sample, k=2)[1][:, 1]] - sample
    first = _typical_shortest(moves)
    across = np.array([-first[1], first[0]])
    # Rounding bends a long line a little, so a second axis must stand well clear of it.
    leaves = np.abs(offsets @ across) > 0.5 * (first @ first) + 0.05 * np.abs(offsets @ first)
    if not leaves.any():
        first = first * np.sign(first[np.argmax(np.abs(first) > 1e-6 * np.abs(first).max())])
        return np.array([first, [-first[1], first[0]]])
    neighbors = tree.query(sample, k=min(12, len(sample)))[1]
    moves = (sample[neighbors] - sample[:, None]).reshape(-1, 2)
    nearest_off_line = offsets[np.argmin(np.where(leaves, reach, np.inf))]
    moves = np.vstack([moves, nearest_off_line])
    moves = np.vstack([moves, -moves])
    moves = moves[moves @ across > 0.5 * (first @ first)]
    moves = moves[moves @ across < 1.5 * (moves @ across).min()]
    second = moves[np.argmin(_squared_lengths(moves))]
    # Slide it along the first step until it is as upright as can be; of a tie, leaning forwards.
    second = second - np.floor(second @ first / (first @ first) + 0.45) * first
    steps = np.array(sorted([first, second], key=lambda step: -abs(step[0]) / np.hypot(*step)))
    return steps * np.where(np.diag(steps) < 0, -1, 1)[:, None]


def _typical_shortest(moves: np.ndarray) -> np.ndarray:
    """The mean of the moves that are alike the shortest; of a tie, the one most along x."""
    lengths = np.sqrt(_squared_lengths(moves))
    short = moves[lengths <= (1 + 2 * TOLERANCE) * lengths.min()]
    short = np.vstack([short, -short])
    chosen = short[np.argmax(short @ [1, 0.01])]
    return short[_squared_lengths(short - chosen) < 0.16 * lengths.min() ** 2].mean(axis=0)


def _refit(
    offsets: np.ndarray, origin: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    position = (offsets - origin) @ np.linalg.inv(steps)
    index = np.rint(position)
    design = np.column_stack([np.ones(len(index)), index])
    # The smallest correction leaves alone a step that these locations say nothing about.
    correction = np.linalg.lstsq(design, (position - index) @ steps)[0]
    return origin + correction[0], steps + correction[1:]


def _squared_lengths(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", vectors, vectors)


def _by_axis(reduce: Callable[[np.ndarray], float], pairs: np.ndarray) -> np.ndarray:
    # Many times faster than reducing a tall, narrow array along its first axis.
    return np.array([reduce(pairs[:, 0]), reduce(pairs[:, 1])])
