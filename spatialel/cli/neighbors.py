"""The flags that choose neighbours."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer


def _flag(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Neighbours")


@dataclass(frozen=True)
class NeighborFlags:
    kind: Annotated[
        str | None,
        _flag("queen, rook, knn, distance, delaunay, or a GAL or GWT file.", "--weights"),
    ] = None
    k: Annotated[int, _flag("How many nearest neighbours.")] = 6
    distance: Annotated[float | None, _flag("The distance band: km, or the map's unit.")] = None
    snap: Annotated[float, _flag("Polygons this close count as touching.")] = 0.0
    islands: Annotated[str, _flag("Rows without neighbours: keep, link or drop.")] = "keep"
    groups: Annotated[str, _flag("Disconnected groups: keep, link or drop.")] = "keep"
    weights_key: Annotated[str | None, _flag("The column with the weights file's ids.")] = None
    weights_values: Annotated[
        str | None, _flag("What a GWT file's values are: weights or distances.")
    ] = None

    def weights(self) -> Any:
        """What the flags ask for, in a form that a `weights` argument takes."""
        from spatialel.space.neighbors.network import Neighbors

        return Neighbors(*vars(self).values()).simplest()
