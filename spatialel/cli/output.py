"""Running an analysis behind a progress bar, and printing or saving its result."""

import json
import sys
import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console
from rich.progress import Progress

import spatialel as sel
from spatialel.core import progress
from spatialel.core.defaults import LEVEL
from spatialel.core.errors import InputError, check_fraction
from spatialel.exports.destinations import IMAGE_SUFFIXES, SUFFIXES, check_destination

if TYPE_CHECKING:
    from spatialel.exports.regression_table import RegressionTable
    from spatialel.results.base import Result

OUT_HELP = (
    "Save the table (.csv, .tex, .md, .docx, .json), the mapped values (.gpkg), a chart (.svg, "
    ".png) or a script that repeats the analysis (.py). May be repeated."
)


@dataclass(frozen=True)
class Output:
    context: typer.Context
    level: Annotated[float, typer.Option(help="The confidence level.")] = LEVEL
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")] = False
    report: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save a report (.html) that opens offline.")
    ] = None
    out: Annotated[list[str] | None, typer.Option(metavar="FILE", help=OUT_HELP)] = None
    chart: Annotated[
        str | None, typer.Option(metavar="TITLE", help="The chart to save. Default: the first.")
    ] = None

    def deliver(
        self,
        analyse: Callable[[], "Result | RegressionTable"],
        suffixes: Collection[str] = SUFFIXES,
    ) -> None:
        """Run `analyse` and hand over its result as the flags ask."""
        check_fraction("level", self.level)
        targets = self._targets(suffixes)
        console = Console(stderr=True)
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("Working (a first run also compiles)", total=1)
            with progress.listening(
                lambda f, doing: bar.update(task, completed=f, description=doing)
            ):
                with progress.stage(0, 0.8):
                    result = analyse()
                # Some limits are computed on demand, so ask while the bar is still up.
                with progress.stage(0.8, 1):
                    printed = self._printed(result)
        # The result is printed and every file tried, so that one refusal loses nothing else.
        refusals = [refusal for target in targets if (refusal := self._save(result, target))]
        print(printed)
        if refusals:
            raise InputError(" ".join(refusals))

    def _printed(self, result: "Result | RegressionTable") -> str:
        if self.as_json:
            return json.dumps(result.to_dict(self.level), allow_nan=False, indent=2)
        return result.to_text(self.level)

    def _targets(self, suffixes: Collection[str]) -> list[Path]:
        """The files to write. Any file that another flag names counts as an input."""
        inputs = [v for name, v in self.context.params.items() if name not in ("report", "out")]
        targets = [check_destination(path, suffixes, inputs) for path in self.out or ()]
        if self.report is not None:
            targets.append(check_destination(self.report, [".html"], inputs))
        if self.chart is not None and not any(map(_is_image, targets)):
            raise InputError("--chart needs --out with a name that ends in .svg or .png.")
        return list(dict.fromkeys(targets))

    def _save(self, result: "Result | RegressionTable", target: Path) -> str | None:
        """Write one file, or return why not."""
        chart = self.chart if _is_image(target) else None
        with warnings.catch_warnings(record=True) as caught:
            try:
                sel.export(result, target, self.level, chart=chart)
            except InputError as error:
                return f"{target.name} was not written. {error}"
        for warning in caught:
            print(f"Warning: {warning.message}", file=sys.stderr)
        print(f"Wrote {target}", file=sys.stderr)
        return None


def _is_image(path: Path) -> bool:
    return path.suffix.lower() in IMAGE_SUFFIXES
