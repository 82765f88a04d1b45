"""`spatialel compare`."""

import spatialel as sel
from spatialel.commands.flags import ClusterFlag, FormulaFlag, MaxCorrFlag, with_flag_groups
from spatialel.commands.output import Output
from spatialel.commands.source import Source


@with_flag_groups
def command(
    source: Source,
    output: Output,
    formula: FormulaFlag,
    max_corr: MaxCorrFlag = 0.03,
    cluster: ClusterFlag = None,
) -> None:
    """Classical, HC1, Conley, SCPC and block EL side by side."""
    output.deliver(lambda: sel.compare(formula, source.load(), max_corr=max_corr, cluster=cluster))
