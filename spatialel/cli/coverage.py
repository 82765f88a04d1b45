"""`spatialel coverage`."""

from typing import Annotated

import typer

import spatialel as sel
from spatialel.cli.flags import (
    ClusterFlag,
    CutoffFlag,
    FormulaFlag,
    KernelFlag,
    MaxCorrFlag,
    SeedFlag,
    with_flag_groups,
)
from spatialel.cli.neighbors import NeighborFlags
from spatialel.cli.output import Output
from spatialel.cli.source import Source


@with_flag_groups
def command(
    source: Source,
    output: Output,
    neighbors: NeighborFlags,
    formula: FormulaFlag,
    errors: Annotated[
        list[str] | None,
        typer.Option(
            help="independent, exponential (the default), matern, sar, skewed, heavy_tailed, "
            "heteroskedastic or all. Repeat the flag, or separate several with commas."
        ),
    ] = None,
    strength: Annotated[float, typer.Option(help="The errors' average correlation.")] = 0.03,
    rho: Annotated[float, typer.Option(help="The coefficient of SAR errors.")] = 0.8,
    replications: Annotated[int, typer.Option(help="The outcomes for each kind of error.")] = 500,
    term: Annotated[
        list[str] | None, typer.Option(help="A coefficient to study; repeat for several.")
    ] = None,
    max_corr: MaxCorrFlag = 0.03,
    cluster: ClusterFlag = None,
    cutoff: CutoffFlag = None,
    kernel: KernelFlag = "uniform",
    seed: SeedFlag = 0,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
) -> None:
    """How often each interval covers, for outcomes simulated on your own map."""
    kinds = [kind.strip() for flag in errors or ["exponential"] for kind in flag.split(",")]
    output.deliver(
        lambda: sel.coverage(
            formula,
            source.load(),
            errors=kinds,
            strength=strength,
            rho=rho,
            weights=neighbors.weights(),
            replications=replications,
            level=output.level,
            terms=term or None,
            max_corr=max_corr,
            cluster=cluster,
            cutoff=cutoff,
            kernel=kernel,
            seed=seed,
            scheduler=scheduler,
        )
    )
