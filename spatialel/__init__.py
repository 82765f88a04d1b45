"""Confidence intervals that hold under spatial correlation."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on first use: libpysal, numba and formulaic take seconds to load.
_HOMES = {
    "InputError": "core.errors",
    "ConvergenceError": "core.errors",
    "ExtrapolationWarning": "core.errors",
    "read": "io.reading",
    "read_table": "io.reading",
    "example": "io.examples",
    "join": "io.joining",
    "neighbors": "model.neighbors",
    "Neighbors": "space.neighbors.network",
    "restrict": "space.regions",
    "Windows": "space.blocks.windows",
    "LatticeBlocks": "space.blocks.lattice_blocks",
    "ProgressiveBlocks": "space.blocks.lattice_blocks",
    "el_statistic": "numerics.el.solver",
    "scpc": "methods.scpc.api",
    "block_el": "methods.block_el.api",
    "sar_el": "methods.sar_el.api",
    "penalized_el": "methods.penalized_el.api",
    "compare": "methods.compare.api",
    "by_region": "methods.by_region.api",
    "coverage": "simulation.study",
    "map_values": "plot.maps.drawing",
    "map_result": "plot.figures",
    "charts": "plot.figures",
    "report": "exports.saving",
    "export": "exports.saving",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'spatialel' has no attribute {name!r}")
    return getattr(import_module(f"spatialel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
