"""`spatialel compare`."""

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
from spatialel.cli.output import Output
from spatialel.cli.source import Source


@with_flag_groups
def command(
    source: Source,
    output: Output,
    formula: FormulaFlag,
    max_corr: MaxCorrFlag = 0.03,
    cluster: ClusterFlag = None,
    cutoff: CutoffFlag = None,
    kernel: KernelFlag = "uniform",
    seed: SeedFlag = 0,
) -> None:
    """Classical, HC1, Conley, SCPC and block EL side by side."""
    output.deliver(
        lambda: sel.compare(
            formula,
            source.load(),
            max_corr=max_corr,
            cluster=cluster,
            cutoff=cutoff,
            kernel=kernel,
            seed=seed,
        )
    )
