"""Running an analysis behind a progress bar, and printing or saving its result."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console
from rich.progress import Progress

from spatialel import progress
from spatialel.errors import check_fraction

if TYPE_CHECKING:
    from spatialel.methods.results import Result


@dataclass(frozen=True)
class Output:
    level: Annotated[float, typer.Option(help="The confidence level.")] = 0.95
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")] = False

    def deliver(self, analyse: Callable[[], "Result"]) -> None:
        """Run `analyse` and hand over its result as the flags ask."""
        check_fraction("level", self.level)
        console = Console(stderr=True)
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("Working (a first run also compiles)", total=1)
            with progress.listening(
                lambda f, doing: bar.update(task, completed=f, description=doing)
            ):
                result = analyse()
        if self.as_json:
            print(json.dumps(result.to_dict(self.level), allow_nan=False, indent=2))
        else:
            print(result.to_text(self.level))
