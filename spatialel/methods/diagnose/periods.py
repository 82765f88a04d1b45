"""Neighbours in a panel: each period's rows are linked among themselves."""

import os
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
from scipy import sparse

from spatialel.core import progress
from spatialel.core.errors import InputError, counted, listing
from spatialel.core.notes import Notes
from spatialel.model.neighbors import drop_unlinked, weights_matrix
from spatialel.model.panel import Panel
from spatialel.model.rows import MIN_ROWS
from spatialel.space.neighbors.network import Neighbors


@dataclass(frozen=True, eq=False)
class Period:
    """The positions of one period's rows, and their row-standardised links."""

    label: str
    rows: np.ndarray
    links: sparse.csr_array


def has_maps(panel: Panel) -> bool:
    """Whether some period has enough rows to look at alone."""
    return bool(np.bincount(panel.periods).max() >= MIN_ROWS)


def linked_periods(
    data: gpd.GeoDataFrame, panel: Panel, neighbors: Any
) -> tuple[list[Period], Notes]:
    """The periods that have enough rows, in order, with notes on their neighbours."""
    if not has_maps(panel):
        raise InputError(
            f"No period of {panel.time!r} has {MIN_ROWS} rows, the least for Moran's I. Choose "
            "longer periods."
        )
    periods, small, unlinked, notes = [], [], 0, Notes()
    # A rule gives the same places the same links. A graph may link each period's rows otherwise.
    is_rule = neighbors is None or isinstance(neighbors, (str, os.PathLike, Neighbors))
    found: dict[bytes, tuple[np.ndarray, sparse.csr_array]] = {}
    for code, rows in enumerate(panel.rows_by_period()):
        progress.report(0.1 + 0.4 * code / len(panel.labels), "Finding neighbours")
        if len(rows) < MIN_ROWS:
            small.append(panel.label(code))
            continue
        key = (panel.places[rows] if is_rule else rows).tobytes()
        if key not in found:
            part = data.iloc[rows].reset_index(drop=True) if is_rule else data.iloc[rows]
            linked = drop_unlinked(neighbors, part)
            links, link_notes = weights_matrix(neighbors, linked)
            found[key] = part.index.isin(linked.index), links
            notes += link_notes
        kept, links = found[key]
        unlinked += int((~kept).sum())
        periods.append(Period(panel.label(code), rows[kept], links))
    # Each period of an unbalanced panel would repeat a note with its own counts.
    first = {note.code: note for note in reversed(notes)}
    notes = Notes(reversed(first.values()))
    if small:
        notes.add("periods_too_small", f"Left out {listing(small)}: under {MIN_ROWS} rows each.")
    if unlinked:
        notes.add("rows_dropped", f"Left out {counted(unlinked, 'row')} cut off from the rest.")
    return periods, notes
