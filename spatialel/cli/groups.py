"""Arguments that take several flags to spell: neighbours and blocks."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

import spatialel as sel
from spatialel.core.defaults import NEAREST
from spatialel.core.errors import InputError, check_choice, listing

KINDS_HELP = "queen, rook, knn, distance, delaunay, or a GAL or GWT file."


def _flag(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Neighbours")


@dataclass(frozen=True)
class NeighborFlags:
    neighbors: Annotated[str | None, _flag(KINDS_HELP)] = None
    k: Annotated[int, _flag("How many nearest neighbours.")] = NEAREST
    distance: Annotated[float | None, _flag("The distance band: km, or the map's unit.")] = None
    snap: Annotated[float, _flag("Polygons this close count as touching.")] = 0.0
    islands: Annotated[str, _flag("Rows without neighbours: keep, link or drop.")] = "keep"
    groups: Annotated[str, _flag("Disconnected groups: keep, link or drop.")] = "keep"
    weights_key: Annotated[str | None, _flag("The column with the weights file's ids.")] = None
    weights_values: Annotated[
        str | None, _flag("What a GWT file's values are: weights or distances.")
    ] = None

    def value(self) -> Any:
        return sel.Neighbors(*vars(self).values()).simplest()


@dataclass(frozen=True)
class WeightsFlags(NeighborFlags):
    """For the methods that also take their neighbours as `weights`."""

    neighbors: Annotated[str | None, _flag(KINDS_HELP, "--neighbors", "--weights")] = None


def _blocks_flag(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Blocks")


@dataclass(frozen=True)
class BlockFlags:
    blocks: Annotated[
        str | None, _blocks_flag("windows, lattice or progressive. The flags below imply theirs.")
    ] = None
    size: Annotated[int | None, _blocks_flag("Lattice: a block's side, in sites.")] = None
    disjoint: Annotated[bool, _blocks_flag("Lattice: no overlap.", "--disjoint")] = False
    cell: Annotated[str | None, _blocks_flag("Lattice: bin to cells of WIDTH[,HEIGHT].")] = None
    side: Annotated[float | None, _blocks_flag("Windows: the side, as a share of the map.")] = None
    steps: Annotated[int | None, _blocks_flag("Windows: the moves to one side.")] = None
    principal_axes: Annotated[
        bool, _blocks_flag("Windows: follow the map's own axes.", "--principal-axes")
    ] = False

    def value(self) -> Any:
        """The `blocks` argument; None for the default."""
        cell = None if self.cell is None else parse_numbers("--cell", self.cell, float)
        options = {
            "lattice": _given(size=self.size, overlap=False if self.disjoint else None, cell=cell),
            "windows": _given(
                side=self.side, steps=self.steps, principal_axes=self.principal_axes or None
            ),
            "progressive": {},
        }
        kinds = {kind for kind, given in options.items() if given}
        if self.blocks is not None:
            kinds.add(check_choice("--blocks", self.blocks, options))
        if len(kinds) > 1:
            raise InputError(f"These flags mix kinds of blocks: {listing(sorted(kinds))}. Use one.")
        if not kinds:
            return None
        kind = kinds.pop()
        schemes = {"lattice": sel.LatticeBlocks, "windows": sel.Windows}
        return schemes.get(kind, sel.ProgressiveBlocks)(**options[kind])


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def parse_numbers(flag: str, text: str, kind: type) -> Any:
    """One number, or a tuple of those separated by commas."""
    try:
        numbers = tuple(map(kind, text.split(",")))
    except ValueError:
        raise InputError(
            f"{flag} takes one or two numbers, such as 2 or 2,1, not {text!r}."
        ) from None
    return numbers[0] if len(numbers) == 1 else numbers
