"""Neighbours from a kind's name, a weights file or a libpysal object."""

from typing import TYPE_CHECKING, Any

import geopandas as gpd
from scipy import sparse

from spatialel.errors import listing
from spatialel.space.graphs import build_graph, default_kind

if TYPE_CHECKING:
    from libpysal.graph import Graph


def neighbors(data: gpd.GeoDataFrame, kind: str | None = None, *, k: int = 6) -> "Graph":
    """Build the neighbours of the rows of `data` as a libpysal Graph."""
    return build_graph(data, kind or default_kind(data), k)


def weights_matrix(weights: Any, used: gpd.GeoDataFrame) -> tuple[sparse.csr_array, list[str]]:
    """The row-standardised W for the rows of `used`, in their order, and notes on it.

    `weights` is a kind's name, a libpysal Graph or W whose ids are index labels, or None.
    An island's row is zero.
    """
    if weights is None or isinstance(weights, str):
        graph = neighbors(used, weights)
    else:
        from libpysal.graph import Graph

        graph = weights if isinstance(weights, Graph) else Graph.from_W(weights)
    place = graph.unique_ids.get_indexer(used.index)
    links = sparse.csr_array(graph.sparse, dtype=float)[place][:, place]
    links.eliminate_zeros()
    totals = links.sum(axis=1)
    islands = used.index[totals == 0]
    notes = [f"These rows have no neighbours: {listing(islands)}."] if len(islands) else []
    return sparse.csr_array(sparse.diags_array(1 / (totals + (totals == 0))) @ links), notes
