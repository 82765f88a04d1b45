"""Links between locations. Ties are settled by rules that ignore row order and the unit."""

from itertools import chain

import numpy as np
from scipy import sparse
from scipy.spatial import Delaunay, KDTree

from spatialel.core.errors import InputError
from spatialel.numerics.distances import EARTH_RADIUS_KM, arc_length, chord_length
from spatialel.space.locations import Locations

MAX_LINKS = 30_000_000
FLAT_ANGLE = np.pi - 1e-6


def links_between(heads: np.ndarray, tails: np.ndarray, count: int) -> sparse.csr_array:
    """The 0/1 matrix of the links from `heads` to `tails`, without self-links."""
    apart = heads != tails
    pairs = (np.ones(apart.sum(), dtype=bool), (heads[apart], tails[apart]))
    return sparse.csr_array(pairs, shape=(count, count)).astype(float)


def link_lengths(locations: Locations, heads: np.ndarray, tails: np.ndarray) -> np.ndarray:
    """The distance from each of `heads` to its tail, in the unit of `locations`."""
    straight = np.linalg.norm(locations.points[heads] - locations.points[tails], axis=1)
    return arc_length(straight) if locations.on_globe else straight


def with_ties(distance: np.ndarray | float, locations: Locations) -> np.ndarray:
    """`distance`, widened to take in those that differ from it only by rounding."""
    return np.asarray(distance) * (1 + 1e-9) + 4e-15 * np.abs(locations.points).max()


def nearest_links(locations: Locations, k: int) -> sparse.csr_array:
    """Link each row to its `k` nearest, and to any other that is as near as the k-th."""
    _check_link_count(len(locations) * min(k, len(locations) - 1), "Lower k.")
    tree = _tree(locations)
    reach = tree.query(locations.points, [min(k + 1, len(locations))])[0][:, 0]
    return _within(tree, with_ties(reach, locations), "Lower k.")


def band_links(locations: Locations, distance: float) -> sparse.csr_array:
    """Link the rows that are at most `distance` apart."""
    reach = chord_length(distance) if locations.on_globe else distance
    return _within(_tree(locations), with_ties(reach, locations), "Choose a shorter distance.")


def shortest_full_band(locations: Locations) -> float:
    """The shortest distance within which every row has a neighbour."""
    nearest = _tree(locations).query(locations.points, [min(2, len(locations))])[1][:, 0]
    return float(link_lengths(locations, np.arange(len(locations)), nearest).max())


def delaunay_links(locations: Locations) -> sparse.csr_array:
    """Link the rows whose Voronoi cells share a side, and the rows on one spot."""
    plane = locations.plane
    if locations.on_globe:
        # The stereographic projection keeps circles, and so the triangulation of the sphere.
        squared = (plane**2).sum(axis=1, keepdims=True) / (2 * EARTH_RADIUS_KM) ** 2
        plane = plane / np.sqrt(np.maximum(1 - squared, 1e-12))
    spots, spot_of = _spots(plane)
    heads, tails, stand_in = _delaunay_sides(spots - spots.mean(axis=0))
    sides = links_between(np.r_[heads, tails], np.r_[tails, heads], len(spots))
    sides = sides + sparse.eye_array(len(spots))
    rows = np.arange(len(plane))
    members = sparse.csr_array(
        (np.ones(len(rows)), (rows, stand_in[spot_of])), (len(rows), len(spots))
    )
    sizes = members.sum(axis=0)
    _check_link_count(sizes @ sides @ sizes, "Average the rows on each spot first.")
    linked = (members @ sides @ members.T).tocoo()
    return links_between(linked.row, linked.col, len(rows))


def _delaunay_sides(spots: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The two ends of each side, and the vertex that stands for each spot."""
    stand_in = np.arange(len(spots))
    _, spread, axes = np.linalg.svd(spots, full_matrices=False)
    if len(spots) < 3 or spread[1] <= 1e-7 * spread[0]:
        along = np.argsort(spots @ axes[0])
        return along[:-1], along[1:], stand_in
    mesh = Delaunay(spots / np.abs(spots).max())
    stand_in[mesh.coplanar[:, 0]] = mesh.coplanar[:, 2]
    apex, heads, tails = (np.roll(mesh.simplices, shift, axis=1).ravel() for shift in range(3))
    flat = spots[:, 0] + 1j * spots[:, 1]
    angles = np.abs(np.angle((flat[heads] - flat[apex]) / (flat[tails] - flat[apex])))
    ends = (np.minimum(heads, tails), np.maximum(heads, tails))
    facing = sparse.csr_array((angles, ends), shape=(len(spots), len(spots))).tocoo()
    # Where the angles that face a side add up to 180°, the other diagonal would do as well.
    firm = facing.data < FLAT_ANGLE
    return facing.row[firm], facing.col[firm], stand_in


def _spots(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct points among the (n, 2) `points`, and which of them each row is."""
    spots, spot_of = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    return np.column_stack([spots.real, spots.imag]), spot_of


def _tree(locations: Locations) -> KDTree:
    # A search among rows on one spot takes quadratic time, so count them first.
    sizes = np.bincount(_spots(locations.xy)[1])
    _check_link_count(
        float(sizes @ (sizes - 1)),
        f"{sizes.max():,} rows lie on one spot: average such rows first.",
    )
    return KDTree(locations.points)


def _within(tree: KDTree, reach: np.ndarray, way_out: str) -> sparse.csr_array:
    reach = np.broadcast_to(reach, tree.n)
    step = 1 + tree.n // 500
    sampled = tree.query_ball_point(tree.data[::step], reach[::step], return_length=True)
    _check_link_count(sampled.sum() * step / 4, way_out)
    counts = tree.query_ball_point(tree.data, reach, return_length=True)
    _check_link_count(counts.sum() - tree.n, way_out)
    batches = np.array_split(np.arange(tree.n), 1 + counts.sum() // 1_000_000)
    found = (
        near for rows in batches for near in tree.query_ball_point(tree.data[rows], reach[rows])
    )
    tails = np.fromiter(chain.from_iterable(found), dtype=np.int32, count=counts.sum())
    return links_between(np.repeat(np.arange(tree.n, dtype=np.int32), counts), tails, tree.n)


def _check_link_count(count: float, way_out: str) -> None:
    if count > MAX_LINKS:
        raise InputError(f"These neighbours would need more than {MAX_LINKS:,} links. {way_out}")
