"""`spatialel scpc`."""

from typing import Annotated

import typer

import spatialel as sel
from spatialel.cli.flags import ClusterFlag, FormulaFlag, MaxCorrFlag, with_flag_groups
from spatialel.cli.output import Output
from spatialel.cli.source import Source


@with_flag_groups
def command(
    source: Source,
    output: Output,
    formula: FormulaFlag,
    max_corr: MaxCorrFlag = 0.03,
    conditional: Annotated[
        bool,
        typer.Option("--conditional/--unconditional", help="Keep the level given the regressors."),
    ] = True,
    strict: Annotated[
        bool, typer.Option("--strict", help="Guard against one more error model.")
    ] = False,
    adaptive: Annotated[
        bool,
        typer.Option("--adaptive", help="Allow for larger errors where a regressor stands out."),
    ] = False,
    cluster: ClusterFlag = None,
    weights: Annotated[str | None, typer.Option(help="The column of regression weights.")] = None,
    model: Annotated[str, typer.Option(help="linear, logit or probit.")] = "linear",
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Find the max_corr at which significance ends.")
    ] = False,
    certificate: Annotated[
        bool, typer.Option("--certificate", help="Check the level under other kinds of error.")
    ] = False,
) -> None:
    """Intervals from spatial correlation principal components."""
    output.deliver(
        lambda: sel.scpc(
            formula,
            source.load(),
            max_corr=max_corr,
            conditional=conditional,
            strict=strict,
            adaptive=adaptive,
            cluster=cluster,
            weights=weights,
            model=model,
            sensitivity=sensitivity,
            certificate=certificate,
        )
    )
