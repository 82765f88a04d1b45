"""Queen and rook contiguity of polygons."""

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

from spatialel.numerics.distances import EARTH_RADIUS_KM
from spatialel.space.neighbors.point_links import links_between

KM_PER_DEGREE = EARTH_RADIUS_KM * np.pi / 180


def shared_vertex_links(shapes: np.ndarray, rook: bool) -> sparse.csr_array:
    """libpysal's contiguity: a shared vertex for the queen, a shared edge for the rook."""
    from libpysal.graph import Graph

    adjacency = Graph.build_contiguity(gpd.GeoSeries(shapes), rook=rook).adjacency
    heads, tails = (adjacency.index.get_level_values(level).to_numpy(int) for level in (0, 1))
    return links_between(heads, tails, len(shapes))


def further_contacts(
    shapes: np.ndarray, known: sparse.csr_array, rook: bool, snap: float, geographic: bool
) -> sparse.csr_array:
    """The contacts that `known` lacks: T-junctions, overlaps, and gaps of up to `snap`."""
    owners = np.arange(len(shapes))
    if geographic:
        shapes, owners = _flattened(shapes)
    rounding = 1e-12 * np.abs(shapely.total_bounds(shapes)).max()
    reach = snap + rounding
    boxes = shapely.box(*(shapely.bounds(shapes) + reach * np.array([-1, -1, 1, 1])).T)
    first, second = shapely.STRtree(shapes).query(boxes)
    new = owners[first] < owners[second]
    if new.any():
        new[new] = known[owners[first[new]], owners[second[new]]] == 0
    first, second = first[new], second[new]
    shapes = shapely.make_valid(shapes, method="structure")
    shapely.prepare(shapes)
    near = shapely.dwithin(shapes[first], shapes[second], reach)
    first, second = first[near], second[near]
    if rook:
        # At a mere corner, a length of about twice the reach lies within reach of the other.
        lengths = [
            _border_near(shapes, *pair, reach) for pair in [(first, second), (second, first)]
        ]
        along = np.maximum(*lengths) > 4 * snap + 1e4 * rounding
        first, second = first[along], second[along]
    heads, tails = owners[first], owners[second]
    return links_between(np.r_[heads, tails], np.r_[tails, heads], known.shape[0])


def _border_near(
    shapes: np.ndarray, own: np.ndarray, other: np.ndarray, reach: float
) -> np.ndarray:
    """The length of the border of each of `own` that lies within `reach` of its `other`."""
    distinct, which = np.unique(other, return_inverse=True)
    widened = shapely.buffer(shapes[distinct], reach, quad_segs=2)
    return shapely.length(shapely.intersection(shapely.boundary(shapes[own]), widened[which]))


def _flattened(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shapes in km, with a second copy of those on the date line, and the row of each."""
    west, south, _, north = shapely.bounds(shapes).T
    on_line = np.flatnonzero(west < -179.999)
    copies = shapely.transform(shapes[on_line], lambda xy: xy + np.array([360, 0]))
    scale = KM_PER_DEGREE * np.array([np.cos(np.radians((south.min() + north.max()) / 2)), 1])
    flat = shapely.transform(np.r_[shapes, copies], lambda xy: xy * scale)
    return flat, np.r_[np.arange(len(shapes)), on_line]
