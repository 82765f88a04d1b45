"""`spatialel sar-el`."""

from typing import TYPE_CHECKING, Annotated

import typer

import spatialel as sel
from spatialel.cli.flags import FormulaFlag, SeedFlag, with_flag_groups
from spatialel.cli.neighbors import NeighborFlags
from spatialel.cli.output import Output
from spatialel.cli.source import Source
from spatialel.core import progress

if TYPE_CHECKING:
    from spatialel.results.base import Result


@with_flag_groups
def command(
    source: Source,
    output: Output,
    neighbors: NeighborFlags,
    formula: FormulaFlag,
    smoother: Annotated[
        str, typer.Option(help="local_linear or nadaraya_watson.")
    ] = "local_linear",
    bandwidth: Annotated[
        float | None, typer.Option(help="A share of each covariate's range. Default: chosen.")
    ] = None,
    corrected: Annotated[
        bool, typer.Option("--corrected/--published", help="The form of the method.")
    ] = True,
    coordinates: Annotated[
        bool, typer.Option("--coordinates", help="Use the coordinates as covariates too.")
    ] = False,
    threshold: Annotated[
        float | None, typer.Option(help="Find where the curve is above this value, and below.")
    ] = None,
    seed: SeedFlag = 0,
) -> None:
    """A smooth curve with spatially autoregressive errors, and intervals for both."""

    def analyse() -> "Result":
        with progress.stage(0, 0.5):
            result = sel.sar_el(
                formula,
                source.load(),
                weights=neighbors.weights(),
                smoother=smoother,
                bandwidth=bandwidth,
                corrected=corrected,
                coordinates=coordinates,
                threshold=threshold,
                seed=seed,
            )
        # The curve's limits are computed on demand: ask while the progress bar is still up.
        with progress.stage(0.5, 1):
            result.to_dict(output.level)
        return result

    output.deliver(analyse)
