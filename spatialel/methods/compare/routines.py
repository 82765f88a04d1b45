"""The methods that `compare`, `coverage`, `placebo` and the benchmarks go through."""

from spatialel.methods.baselines import HC1, Classical, Conley
from spatialel.methods.block_el.api import BlockEL
from spatialel.methods.regress.routine import Regress
from spatialel.methods.routine import Routine
from spatialel.methods.scpc.routine import SCPC

ROUTINES: dict[str, type[Routine]] = {
    "classical": Classical,
    "hc1": HC1,
    "conley": Conley,
    "scpc": SCPC,
    "block_el": BlockEL,
    "regress": Regress,
}
