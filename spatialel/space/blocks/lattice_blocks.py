"""The published block schemes: square blocks of a lattice, and growing blocks of a series."""

from dataclasses import dataclass

import numpy as np

from spatialel.core.errors import InputError, as_number, check_count, check_flags
from spatialel.space.blocks.lattice_layouts import BoxLayout, RunLayout
from spatialel.space.lattice import Lattice, bin_to_lattice, find_lattice
from spatialel.space.locations import Locations


@dataclass(frozen=True)
class LatticeBlocks:
    """Complete blocks of `size` × `size` sites of a lattice, or of `size` values of a series.

    Parameters
    ----------
    size : int, optional
        The default is 1.5·n^(1/5) in the plane and n^(1/3) for a series, less if holes leave too
        few blocks. Size 1 makes each row its own block, and needs no lattice.
    overlap : bool
        Use every block, or only a tiling that starts at the smallest x and y.
    cell : float or (float, float), optional
        Bin the locations to cells of this width and height, in the unit of the coordinates (km
        for longitude and latitude). By default the lattice is found in the coordinates.

    Examples
    --------
    >>> LatticeBlocks(size=4)
    LatticeBlocks(size=4, overlap=True, cell=None)
    """

    size: int | None = None
    overlap: bool = True
    cell: float | tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.size is not None:
            object.__setattr__(self, "size", check_count("A block's size", self.size))
        check_flags(overlap=self.overlap)
        if self.cell is not None:
            pair = isinstance(self.cell, (tuple, list))
            sides = list(self.cell) if isinstance(self.cell, (tuple, list)) else [self.cell] * 2
            if len(sides) != 2 or not all(as_number(s) > 0 for s in sides):
                raise InputError(
                    f"cell must be a positive width, or a width and a height, not {self.cell!r}."
                )
            object.__setattr__(self, "cell", tuple(map(float, sides)) if pair else float(sides[0]))

    def lattice(self, locations: Locations) -> Lattice:
        """The lattice that the blocks are cut from."""
        if self.cell is None:
            return find_lattice(locations)
        sides = self.cell if isinstance(self.cell, tuple) else (self.cell, self.cell)
        width, height = map(locations.measured, sides)
        return bin_to_lattice(locations, (width, height))

    def lay_out(self, locations: Locations) -> BoxLayout | RunLayout:
        """Place the blocks over the locations."""
        if self.size == 1 and self.cell is None:
            return RunLayout(locations, np.arange(len(locations)), None)
        lattice = self.lattice(locations)
        return self.cut(lattice, lattice.counts > 0)

    def cut(self, lattice: Lattice, observed: np.ndarray) -> BoxLayout:
        """The blocks that lie wholly within the `observed` sites of the lattice's grid."""
        sites = int(observed.sum())
        size = self.size or round(1.5 * sites**0.2 if lattice.dimension == 2 else sites ** (1 / 3))
        layout = BoxLayout(lattice, observed, max(size, 1), bool(self.overlap))
        while self.size is None and layout.size > 1 and not layout.ample:
            layout = BoxLayout(lattice, observed, layout.size - 1, bool(self.overlap))
        if len(layout) < 2:
            other = " or another cell width" if lattice.binned else ""
            raise InputError(
                f"{'Only one' if len(layout) else 'No'} complete block of size {layout.size} fits "
                f"the {sites:,} usable sites of this {lattice.shape[0]} × {lattice.shape[1]} "
                f"lattice. Use a smaller size{other}, or the "
                "default windows, which allow holes."
            )
        return layout


@dataclass(frozen=True)
class ProgressiveBlocks:
    """Disjoint blocks of a series with lengths 2, 4, 6, …, so that no length need be chosen.

    The series runs towards larger x, and the values left over make a last, shorter block.
    """

    def lattice(self, locations: Locations) -> Lattice:
        """The series that the blocks are cut from."""
        try:
            lattice = find_lattice(locations)
        except InputError:
            lattice = None
        if lattice is None or lattice.dimension != 1:
            raise InputError(
                "Progressive blocks need a series: one row at each of evenly spaced points on a "
                "line. For a map, use lattice blocks or the default windows."
            )
        return lattice

    def lay_out(self, locations: Locations) -> RunLayout:
        """Place the blocks along the series."""
        lattice = self.lattice(locations)
        return self.cut(lattice, lattice.counts > 0)

    def cut(self, lattice: Lattice, observed: np.ndarray) -> RunLayout:
        """The blocks of the `observed` sites, in order, closing any gaps."""
        rank = np.cumsum(observed) - 1
        # Block k, counted from 0, starts at k·(k + 1).
        block = np.floor((np.sqrt(1 + 4 * np.maximum(rank, 0)) - 1) / 2).astype(np.int64)
        block_of = np.where(observed.ravel(), block, -1)[lattice.site_of]
        return RunLayout(lattice.locations, block_of, lattice)
