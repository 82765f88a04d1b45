"""Values at scattered points as a smooth surface, cut off where there are no data. For display."""

from dataclasses import dataclass
from typing import Any

import contourpy
import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from spatialel.core import cache
from spatialel.numerics.group_sums import group_sums

CELLS = 400
_NEAREST = 12


@dataclass(frozen=True, eq=False)
class Surface:
    """A grid over the points. `shares` takes the means of the cells with rows to every cell."""

    axes: tuple[np.ndarray, np.ndarray]
    cell_of: np.ndarray
    shares: sparse.csr_array
    near: np.ndarray
    area: shapely.Geometry

    def bands(self, values: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """The area between each pair of successive `edges`."""
        means = group_sums(self.cell_of, values[:, None])[:, 0] / np.bincount(self.cell_of)
        grid = np.full(self.near.shape, np.nan)
        grid[self.near] = self.shares @ means
        return shapely.intersection(_between(self.axes, grid, edges), self.area)


def surface_over(places: np.ndarray) -> Surface:
    """The surface for points at `places`."""
    return cache.cached(("surface", cache.digest(places)), lambda: _surface(places))


def _surface(places: np.ndarray) -> Surface:
    step = np.ptp(places, axis=0).max() / CELLS
    _, cell_of = np.unique(np.round(places / step) @ [1, 10 * CELLS], return_inverse=True)
    sites = group_sums(cell_of, places) / np.bincount(cell_of)[:, None]
    tree, count = KDTree(sites), min(_NEAREST + 1, len(sites))
    # The surface reaches as far from the data as most sites are from their third neighbour.
    reach = np.clip(np.quantile(tree.query(sites, [min(4, count)])[0], 0.9), 4 * step, 40 * step)
    low, high = places.min(axis=0) - 2 * reach, places.max(axis=0) + 2 * reach
    axes = np.arange(low[0], high[0], step), np.arange(low[1], high[1], step)
    grid = np.stack(np.meshgrid(*axes), axis=-1)
    gap = tree.query(grid, distance_upper_bound=2 * reach)[0].clip(max=2 * reach)
    gap = ndimage.gaussian_filter(gap, reach / step / 3)
    near = ndimage.binary_dilation(gap < reach, iterations=3)
    apart, which = tree.query(grid[near], count)
    # Inverse-distance weights that fade to nothing at the last neighbour, and so leave no
    # seams. Softening them by a third of that distance keeps a site from making a bull's-eye.
    last = apart[:, -1:] * (1 + 1e-6) + 1e-9
    weights = ((last - apart) / (apart + last / 3)) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    starts = np.arange(0, weights.size + 1, count)
    shares = sparse.csr_array((weights.ravel(), which.ravel(), starts), (len(which), len(sites)))
    return Surface(axes, cell_of, shares, near, _between(axes, gap, np.array([-1, reach]))[0])


def _between(
    axes: tuple[np.ndarray, np.ndarray], grid: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    contours = contourpy.contour_generator(*axes, grid, fill_type="ChunkCombinedOffsetOffset")
    areas = []
    bands: list[Any] = contours.multi_filled(edges)
    for [xy], [rings], [polygons] in bands:
        if xy is None:
            areas.append(shapely.MultiPolygon())
            continue
        parts = shapely.from_ragged_array(
            shapely.GeometryType.POLYGON, xy, (rings.astype(np.int64), polygons.astype(np.int64))
        )
        areas.append(
            shapely.make_valid(
                shapely.multipolygons(parts), method="structure", keep_collapsed=False
            )
        )
    return np.array(areas)
