"""Lattice blocks and progressive blocks, placed over locations."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from spatialel.numerics.box_sums import box_sums, overhanging_sums
from spatialel.numerics.group_sums import group_sums
from spatialel.space.lattice import Lattice
from spatialel.space.locations import Locations


@dataclass(frozen=True, eq=False)
class BoxLayout:
    """The blocks of `size` sites a side that lie wholly within the `observed` sites of a grid."""

    lattice: Lattice
    observed: np.ndarray
    size: int
    overlap: bool

    def __len__(self) -> int:
        return len(self.corners)

    @property
    def locations(self) -> Locations:
        return self.lattice.locations

    @property
    def box(self) -> tuple[int, int]:
        return self.size, self.size ** (self.lattice.dimension - 1)

    @cached_property
    def sites(self) -> int:
        return int(self.observed.sum())

    @property
    def factor(self) -> float:
        """n / (b^d·N), which makes up for the overlap."""
        return self.sites / (self.size**self.lattice.dimension * len(self))

    @cached_property
    def start(self) -> np.ndarray:
        """The smallest column and row with an observed site, where tilings start."""
        return np.array([np.argmax(self.observed.any(axis=axis)) for axis in (1, 0)])

    @cached_property
    def kept(self) -> np.ndarray:
        """Whether a block has its lowest corner at each place where one could be."""
        if any(side > room for side, room in zip(self.box, self.observed.shape, strict=True)):
            return np.zeros((0, 0), dtype=bool)
        complete = box_sums(self.observed.astype(np.int32), self.box) == np.prod(self.box)
        if self.overlap:
            return complete
        tiles = np.zeros_like(complete)
        tiles[self.start[0] :: self.box[0], self.start[1] :: self.box[1]] = True
        return complete & tiles

    @cached_property
    def corners(self) -> np.ndarray:
        return np.argwhere(self.kept)

    @property
    def ample(self) -> bool:
        """Whether the blocks hold most of the sites, and several could stand side by side."""
        held = np.count_nonzero(self.cover) if len(self) else 0
        return bool(held >= max(0.6 * self.sites, 4 * self.box[0] * self.box[1]))

    @property
    def places(self) -> np.ndarray | None:
        """Each disjoint block's place in the tiling; None where single sites are the blocks."""
        return None if self.size == 1 else (self.corners - self.start) // self.box

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Each block's mean of `values`, shaped (n,) or (n, r)."""
        columns = values.reshape(len(values), -1).T
        sums = [box_sums(self.lattice.on_grid(c), self.box)[self.kept] for c in columns]
        return (np.array(sums).T / np.prod(self.box)).reshape(len(self), *values.shape[1:])

    def totals(self) -> np.ndarray:
        """Each location's weight over all the blocks: zero where none uses it."""
        site_of = self.lattice.site_of
        return self.cover.ravel()[site_of] / self.lattice.counts.ravel()[site_of]

    def central_blocks(self) -> np.ndarray:
        """The block centred on each location, or without overlap the one that holds it; or -1."""
        index = self.lattice.index
        back = np.array(self.box) // 2 if self.overlap else (index - self.start) % self.box
        numbers = np.full(np.add(self.observed.shape, self.box), -1)
        numbers[tuple(self.corners.T)] = np.arange(len(self))
        return numbers[tuple((index - back).T)]

    def tiling(self) -> np.ndarray:
        """The blocks of one tiling."""
        offsets = (self.corners - self.start) % self.box
        codes = offsets[:, 0] * self.size + offsets[:, 1]
        return np.flatnonzero(codes == np.argmax(np.bincount(codes)))

    def outlines(self, blocks: np.ndarray | None = None) -> gpd.GeoSeries:
        """The outline of each of `blocks`, or of all, in the CRS of the locations."""
        low = (self.corners if blocks is None else self.corners[blocks]) - 0.5
        return _outlines(self.lattice, low, low + self.box)

    def unused_area(self) -> gpd.GeoSeries:
        """The outline of the occupied cells that are in no block."""
        low = np.argwhere((self.cover == 0) & (self.lattice.counts > 0)) - 0.5
        area = shapely.union_all(shapely.box(*low.T, *(low + 1).T))
        return gpd.GeoSeries(
            [shapely.transform(area, self.lattice.coordinates)], crs=self.locations.crs
        )

    @cached_property
    def cover(self) -> np.ndarray:
        """The number of blocks that hold each site of the grid."""
        return overhanging_sums(self.kept.astype(np.int32), self.box)


@dataclass(frozen=True, eq=False)
class RunLayout:
    """Disjoint blocks given by each location's block, or -1: runs of a series, or single rows."""

    locations: Locations
    block_of: np.ndarray
    lattice: Lattice | None

    factor = 1.0
    overlap = False

    def __len__(self) -> int:
        return int(self.block_of.max()) + 1

    @property
    def sites(self) -> int:
        return int(np.count_nonzero(self.block_of >= 0))

    @property
    def places(self) -> np.ndarray | None:
        """Each block's place along the series; None for single rows."""
        return None if self.lattice is None else np.outer(np.arange(len(self)), [1, 0])

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Each block's sum of `values`, shaped (n,) or (n, r)."""
        sums = group_sums(self.block_of + 1, values.reshape(len(values), -1))[1:]
        return sums.reshape(len(self), *values.shape[1:])

    def totals(self) -> np.ndarray:
        """Each location's weight over all the blocks: zero where none uses it."""
        return (self.block_of >= 0).astype(float)

    def central_blocks(self) -> np.ndarray:
        """The block that holds each location, or -1."""
        return self.block_of

    def tiling(self) -> np.ndarray:
        """The blocks worth outlining: single rows are not."""
        return np.arange(0 if self.lattice is None else len(self))

    def outlines(self, blocks: np.ndarray | None = None) -> gpd.GeoSeries:
        """The outline of each of `blocks`, or of all, in the CRS of the locations."""
        chosen = slice(None) if blocks is None else blocks
        if self.lattice is None:
            return gpd.GeoSeries(shapely.points(self.locations.xy[chosen]), crs=self.locations.crs)
        used = self.block_of >= 0
        along = np.sort(self.lattice.index[used, 0])
        lengths = np.bincount(self.block_of[used])
        ends = np.cumsum(lengths)
        low, high = (np.outer(along[i], [1, 0])[chosen] for i in (ends - lengths, ends - 1))
        return _outlines(self.lattice, low - 0.5, high + 0.5)


def _outlines(lattice: Lattice, low: np.ndarray, high: np.ndarray) -> gpd.GeoSeries:
    shapes = shapely.transform(shapely.box(*low.T, *high.T), lattice.coordinates)
    return gpd.GeoSeries(shapes, crs=lattice.locations.crs)
