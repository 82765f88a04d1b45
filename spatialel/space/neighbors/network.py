"""The rule for finding neighbours, and what it does about islands and disconnected groups."""

import os
from dataclasses import dataclass, fields
from typing import Any, Literal, get_args

import geopandas as gpd
import numpy as np
from scipy import sparse

from spatialel.core.defaults import NEAREST
from spatialel.core.errors import InputError, as_number, check_choice, check_count, counted, listing
from spatialel.core.notes import Note, Notes
from spatialel.core.uploads import Upload
from spatialel.space.labels import name_rows
from spatialel.space.locations import locate
from spatialel.space.neighbors import graphs

Repair = Literal["keep", "link", "drop"]
REMEDIES = get_args(Repair)
GwtValues = Literal["weights", "distances"]
GWT_VALUES = get_args(GwtValues)


@dataclass(frozen=True, repr=False)
class Neighbors:
    """A rule for finding neighbours. An analysis applies it to the rows that it uses.

    Parameters
    ----------
    kind : str or path, optional
        "queen", "rook", "knn", "distance", "delaunay", or the path of a GAL or GWT file.
        By default "queen" for polygons and "knn" for anything else.
    k : int
        For "knn". Rows that are as near as the k-th count too.
    distance : float, optional
        For "distance": km on longitude and latitude, otherwise the unit of the coordinates.
        By default the least that gives every row a neighbour.
    snap : float
        For "queen" and "rook": polygons this close count as touching. In the unit of `distance`.
    islands, groups : {"keep", "link", "drop"}
        What to do with rows that have no neighbour, and with groups of rows that are cut off
        from the largest group. "link" joins each to the nearest row outside it.
    key : str, optional
        For a file: the column that holds its ids.
    values : {"weights", "distances"}, optional
        For a GWT file: what its third column holds. With "distances" all links weigh the same.

    Examples
    --------
    >>> Neighbors("knn", k=4, groups="link")
    Neighbors(kind='knn', k=4, groups='link')
    """

    kind: str | os.PathLike[str] | Upload | None = None
    k: int = NEAREST
    distance: float | None = None
    snap: float = 0.0
    islands: Repair = "keep"
    groups: Repair = "keep"
    key: str | None = None
    values: GwtValues | None = None

    def __post_init__(self) -> None:
        if isinstance(self.kind, os.PathLike):
            object.__setattr__(self, "kind", os.fspath(self.kind))
        if not (self.kind is None or self.is_file or str(self.kind) in graphs.KINDS):
            raise InputError(
                f"The neighbours must be one of {listing(graphs.KINDS)} or the path of a .gal or "
                f".gwt file, not {self.kind!r}."
            )
        object.__setattr__(self, "k", check_count("k", self.k))
        object.__setattr__(self, "snap", _check_length("snap", self.snap, zero=True))
        if self.distance is not None:
            object.__setattr__(self, "distance", _check_length("distance", self.distance))
        check_choice("islands", self.islands, REMEDIES)
        check_choice("groups", self.groups, REMEDIES)
        if self.values is not None:
            check_choice("values", self.values, GWT_VALUES)

    def __repr__(self) -> str:
        changed = [f.name for f in fields(self) if getattr(self, f.name) != f.default]
        return f"Neighbors({', '.join(f'{name}={getattr(self, name)!r}' for name in changed)})"

    def simplest(self) -> Any:
        """The bare kind, if every other setting is at its default."""
        return self.kind if self == Neighbors(self.kind) else self

    @property
    def is_file(self) -> bool:
        name = self.kind.name if isinstance(self.kind, Upload) else str(self.kind)
        return name.lower().endswith((".gal", ".gwt"))


@dataclass(frozen=True, eq=False)
class Network:
    """The links between all the rows of some data. `dropped` rows have none, and are to go."""

    links: sparse.csr_array
    dropped: np.ndarray
    notes: tuple[Note, ...]
    drop_notes: tuple[Note, ...] = ()


def settled(
    links: sparse.csr_array,
    notes: Notes,
    rule: Neighbors,
    data: gpd.GeoDataFrame,
    may_drop: bool,
) -> Network:
    """Deal with the islands and groups of `links` as `rule` asks."""
    links.eliminate_zeros()
    links = _linked(links, rule, data, notes)
    dropped = _to_drop(links, rule) if may_drop else np.zeros(len(data), dtype=bool)
    drops = Notes()
    if dropped.all():
        raise InputError(
            "No row has a neighbour, so all would be dropped. Choose other neighbours."
        )
    if dropped.any():
        stay = sparse.diags_array(~dropped * 1.0)
        links = sparse.csr_array(stay @ links @ stay)
        drops.add(
            "rows_dropped",
            f"Dropped {counted(int(dropped.sum()), 'row')} cut off from the rest: "
            f"{name_rows(data, dropped)}.",
        )
    gaps = graphs.describe_gaps(links, data, dropped)
    return Network(links, dropped, (*notes, *drops, *gaps), tuple(drops))


def _linked(
    links: sparse.csr_array, rule: Neighbors, data: gpd.GeoDataFrame, notes: Notes
) -> sparse.csr_array:
    if rule.islands == "link" and len(data) > 1 and (alone := graphs.islands_of(links)).any():
        links = graphs.link_islands(links, locate(data))
        notes.add(
            "islands_linked",
            f"Linked {counted(int(alone.sum()), 'island')} to the nearest row: "
            f"{name_rows(data, alone)}.",
        )
    if rule.groups == "link":
        before, links = links.nnz, graphs.link_groups(links, locate(data))
        if added := (links.nnz - before) // 2:
            notes.add(
                "groups_linked",
                f"Joined the disconnected groups by {counted(added, 'shortest link')}.",
            )
    return links


def _to_drop(links: sparse.csr_array, rule: Neighbors) -> np.ndarray:
    dropped = np.zeros(links.shape[0], dtype=bool)
    if rule.groups == "drop":
        sizes = np.bincount(groups := graphs.groups_of(links))[groups]
        dropped = (sizes > 1) & (sizes < sizes.max())
    # With one-way links, dropping an island can leave another row without neighbours.
    while rule.islands == "drop" and (alone := (links @ ~dropped == 0) & ~dropped).any():
        dropped |= alone
    return dropped


def _check_length(name: str, value: object, zero: bool = False) -> float:
    if not ((length := as_number(value)) > 0 or (zero and length == 0)):
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return length
