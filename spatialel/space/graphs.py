"""Neighbour graphs built from geometry."""

from typing import TYPE_CHECKING

import geopandas as gpd

from spatialel.errors import InputError, check_choice
from spatialel.space.locations import locate

if TYPE_CHECKING:
    from libpysal.graph import Graph

KINDS = ("queen", "rook", "knn")


def default_kind(data: gpd.GeoDataFrame) -> str:
    """Queen contiguity for polygons, nearest neighbours for anything else."""
    return "queen" if data.geom_type.isin(["Polygon", "MultiPolygon"]).all() else "knn"


def build_graph(data: gpd.GeoDataFrame, kind: str, k: int = 6) -> "Graph":
    """Link the rows of `data`; the graph's ids are the index, in row order."""
    from libpysal.graph import Graph

    check_choice("The kind of neighbours", kind, KINDS)
    if kind == "knn":
        return Graph.build_knn(locate(data).points, k=min(k, len(data) - 1), ids=data.index)
    if default_kind(data) != "queen":
        raise InputError(f"{kind} contiguity needs polygons. For points use 'knn'.")
    return Graph.build_contiguity(data, rook=kind == "rook")
