"""Neighbour graphs as sparse matrices: building them, and their islands and groups."""

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from spatialel.core import cache
from spatialel.core.errors import InputError, counted, listing
from spatialel.core.notes import Note, Notes
from spatialel.space.labels import name_rows
from spatialel.space.lattice import find_lattice
from spatialel.space.locations import Locations, locate
from spatialel.space.neighbors import point_links
from spatialel.space.neighbors.contiguity import further_contacts, shared_vertex_links

KINDS = ("queen", "rook", "knn", "distance", "delaunay")

Links = tuple[sparse.csr_array, list[Note]]


def default_kind(data: gpd.GeoDataFrame) -> str:
    """Queen contiguity for polygons, nearest neighbours for anything else."""
    return "queen" if data.geom_type.isin(["Polygon", "MultiPolygon"]).all() else "knn"


def build_links(
    data: gpd.GeoDataFrame, kind: str, k: int, distance: float | None, snap: float
) -> Links:
    """The 0/1 links between the rows of `data`, and notes that say how they were found."""
    locations = locate(data)
    if kind == "knn":
        return _nearest(locations, k)
    if kind == "delaunay":
        return point_links.delaunay_links(locations), [
            Note("neighbors", "Neighbours: the Delaunay triangulation.")
        ]
    if kind == "distance":
        why = "" if distance else ", the least that gives every row a neighbour"
        distance = distance or point_links.shortest_full_band(locations)
        note = Note(
            "neighbors", f"Neighbours: all rows within {distance:,.6g} {locations.unit}{why}."
        )
        return point_links.band_links(locations, distance), [note]
    if default_kind(data) != "queen":
        return _lattice_contiguity(locations, kind)
    shapes = np.asarray(data.geometry.array)
    outline = cache.digest(*shapely.get_coordinates(shapes, return_index=True))
    key = ("contiguity", outline, kind, snap, locations.unit)
    links, notes = cache.cached(key, lambda: _contiguity(shapes, kind, snap, locations))
    return links.copy(), list(notes)


def islands_of(links: sparse.csr_array) -> np.ndarray:
    """Whether each row has no neighbour."""
    return np.diff(links.indptr) == 0


def groups_of(links: sparse.csr_array) -> np.ndarray:
    """The connected group of each row, numbered from 0 for the largest."""
    found = connected_components(links, directed=False)[1]
    return np.argsort(np.argsort(-np.bincount(found), kind="stable"))[found]


def describe_gaps(
    links: sparse.csr_array, data: gpd.GeoDataFrame, dropped: np.ndarray
) -> list[Note]:
    """Notes that name the islands and the disconnected groups."""
    notes = Notes()
    if (alone := islands_of(links) & ~dropped).any():
        notes.add(
            "islands",
            f"{counted(int(alone.sum()), 'island')} (no neighbours): {name_rows(data, alone)}.",
        )
    sizes = np.bincount(groups := groups_of(links))
    if len(linked := sizes[sizes > 1]) > 1:
        outside = (sizes[groups] > 1) & (sizes[groups] < sizes[0])
        names = f" Outside the largest: {name_rows(data, outside)}." if outside.any() else ""
        notes.add(
            "disconnected_groups",
            f"The links form {len(linked):,} disconnected groups (sizes "
            f"{listing(linked, 6)}).{names}",
        )
    return notes


def link_islands(links: sparse.csr_array, locations: Locations) -> sparse.csr_array:
    """Link each island, both ways, to the row nearest to it."""
    alone = sparse.diags_array(islands_of(links).astype(float))
    return _with_links(links, *(alone @ point_links.nearest_links(locations, 1)).nonzero())


def link_groups(links: sparse.csr_array, locations: Locations) -> sparse.csr_array:
    """Link each group to the one nearest to it, until one group is left. Islands stay out."""
    rows = np.flatnonzero(np.bincount(groups := groups_of(links))[groups] > 1)
    if len(np.unique(groups[rows])) < 2:
        return links
    # The shortest link out of any set of points is a side of the triangulation.
    sides = point_links.delaunay_links(locations.at(locations.xy[rows]))
    heads, tails = (rows[ends] for ends in sides.nonzero())
    lengths = point_links.link_lengths(locations, heads, tails)
    while (out := groups[heads] != groups[tails]).any():
        shortest = np.full(groups.max() + 1, np.inf)
        np.minimum.at(shortest, groups[heads[out]], lengths[out])
        out &= lengths <= point_links.with_ties(shortest, locations)[groups[heads]]
        links = _with_links(links, heads[out], tails[out])
        groups = groups_of(links)
    return links


def _with_links(links: sparse.csr_array, heads: np.ndarray, tails: np.ndarray) -> sparse.csr_array:
    """Add links both ways, each with the weight of a typical link."""
    added = point_links.links_between(np.r_[heads, tails], np.r_[tails, heads], links.shape[0])
    added = added - added.multiply(links != 0)
    return sparse.csr_array(links + added * (np.median(links.data) if links.nnz else 1))


def _nearest(locations: Locations, k: int) -> Links:
    k = min(k, len(locations) - 1)
    links = point_links.nearest_links(locations, k)
    notes = Notes()
    notes.add("neighbors", f"Neighbours: the {k:,} nearest to each row.")
    counts = np.diff(links.indptr)
    if tied := int((counts > k).sum()):
        notes.add(
            "tied_neighbors",
            "Rows that tie for the last place, or share a spot, all count as neighbours. That "
            f"gives {counted(tied, 'row')} more than {k:,} (at most {counts.max():,}).",
        )
    return links, notes


def _contiguity(shapes: np.ndarray, kind: str, snap: float, locations: Locations) -> Links:
    rook = kind == "rook"
    links = shared_vertex_links(shapes, rook)
    further = further_contacts(shapes, links, rook, snap, locations.geographic)
    notes = Notes()
    notes.add(
        "neighbors",
        f"Neighbours: {kind} contiguity (a shared {'border' if rook else 'border or corner'}).",
    )
    if further.nnz:
        gaps = f", or lie within {snap:,.6g} {locations.given_unit}," if snap else ""
        notes.add(
            "further_contacts",
            f"Also linked {counted(further.nnz // 2, 'pair')} of polygons that touch or "
            f"overlap{gaps} without sharing {'an edge' if rook else 'a vertex'} exactly.",
        )
    return sparse.csr_array(links + further), notes


def _lattice_contiguity(locations: Locations, kind: str) -> Links:
    """Contiguity of the cells whose centres are `locations`."""
    try:
        cells = Locations(find_lattice(locations).index.astype(float))
    except InputError:
        raise InputError(
            f"{kind.capitalize()} contiguity needs polygons, or points on a regular lattice. "
            "For other points use 'knn', 'distance' or 'delaunay'."
        ) from None
    links = point_links.band_links(cells, 1.2 if kind == "rook" else 1.7)
    return links, [Note("neighbors", f"Neighbours: {kind} contiguity of the lattice's cells.")]
