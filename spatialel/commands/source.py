"""The FILE argument and the flags that say how to read it."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

import spatialel as sel


@dataclass(frozen=True)
class Source:
    file: Annotated[str, typer.Argument(metavar="FILE", help="A file, or example:NAME.")]
    layer: Annotated[str | None, typer.Option(help="The layer or sheet to read.")] = None
    crs: Annotated[str | None, typer.Option(help="The CRS, such as EPSG:4326.")] = None
    x: Annotated[str | None, typer.Option(help="The column of x or longitude.")] = None
    y: Annotated[str | None, typer.Option(help="The column of y or latitude.")] = None
    encoding: Annotated[str | None, typer.Option(help="The text encoding.")] = None

    def load(self) -> Any:
        if self.file.startswith("example:"):
            return sel.example(self.file.removeprefix("example:"))
        return sel.read(
            self.file, layer=self.layer, crs=self.crs, x=self.x, y=self.y, encoding=self.encoding
        )
