"""The experiments behind the lessons on simulated maps. Every map has a true mean of zero."""

from dataclasses import dataclass
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import stats

from spatialel.methods.block_el.api import block_el
from spatialel.methods.compare import compare
from spatialel.numerics.el import el_statistics
from spatialel.simulation.fields import random_field
from spatialel.simulation.replication import METHODS, Replicator
from spatialel.space.lattice_blocks import LatticeBlocks
from spatialel.space.locations import Locations

SIDE = 20
CELLS = SIDE**2
MAPS, BLOCK_MAPS = 100, 400
BLOCK_SIZES = range(1, 11)
# The correlation that SCPC and block EL guard against in these lessons, as they do by default.
GUARDED = 0.03
SHOWN = {"classical": "Ordinary", "scpc": "SCPC", "block_el": "Block EL"}
GRID = Locations(np.indices((SIDE, SIDE), dtype=float).reshape(2, -1).T)


@dataclass(frozen=True, eq=False)
class Repeats:
    """The same analysis on many simulated maps.

    `maps` has a column for each. `intervals` has `method`, `map` (from 1), `lower`, `upper` and
    `hit`, which says whether the 95% interval holds the truth.
    """

    maps: np.ndarray
    intervals: pd.DataFrame

    @property
    def hits(self) -> dict[str, int]:
        return self.intervals.groupby("method", sort=False)["hit"].sum().to_dict()


@dataclass(frozen=True, eq=False)
class UnrelatedMaps(Repeats):
    """Each of `maps` regressed on `regressor`, from the largest ordinary |t| to the smallest."""

    regressor: np.ndarray
    slopes: np.ndarray
    p_values: np.ndarray


@dataclass(frozen=True, eq=False)
class BlockSizes:
    """For each `size`: `blocks`, one map's `lower` and `upper` limits, and `coverage` over many."""

    first_map: np.ndarray
    table: pd.DataFrame
    default_coverage: float


def effective_cells(strength: float) -> float:
    """The number of independent values whose mean is as precise as a map's."""
    return CELLS / (1 + (CELLS - 1) * strength)


def repeated_means(strength: float, seed: int, count: int = MAPS) -> Repeats:
    """Intervals for the mean of maps whose average pairwise correlation is `strength`."""
    maps = random_field(GRID, strength).draw(count, seed)
    return Repeats(maps, _intervals(_for_means(), maps))


def unrelated_maps(strength: float, seed: int) -> UnrelatedMaps:
    """Regress many maps on one other, all drawn independently."""
    regressor, *others = random_field(GRID, strength).draw(MAPS + 1, seed).T
    fits = stats.linregress(regressor, others, axis=-1)
    order = np.argsort(fits.pvalue)
    maps = np.transpose(others)[:, order]
    replicator = Replicator(compare("y ~ x", _frame(x=regressor, y=maps[:, 0])), ["x"])
    return UnrelatedMaps(
        maps, _intervals(replicator, maps), regressor, fits.slope[order], fits.pvalue[order]
    )


def block_sizes(strength: float, seed: int) -> BlockSizes:
    """Block EL as published, with overlapping blocks and chi-squared, at each block size."""
    repeats = repeated_means(strength, seed, BLOCK_MAPS)
    data, rows = _frame(y=repeats.maps[:, 0]), []
    for size in BLOCK_SIZES:
        blocks = LatticeBlocks(size)
        limits = block_el("y ~ 1", data, blocks=blocks, calibration="chi2").table().iloc[0]
        layout = blocks.lay_out(GRID)
        at_truth = layout.factor * el_statistics(layout.sums(repeats.maps).T[..., None])
        coverage = np.mean(at_truth <= stats.chi2.ppf(0.95, 1))
        rows.append([size, len(layout), limits["lower"], limits["upper"], coverage])
    table = pd.DataFrame(rows, columns=["size", "blocks", "lower", "upper", "coverage"])
    return BlockSizes(repeats.maps[:, 0], table, repeats.hits["Block EL"] / BLOCK_MAPS)


def _frame(**columns: np.ndarray) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*GRID.xy.T))


@cache
def _for_means() -> Replicator:
    """Critical values depend on the grid alone, so any outcome serves to find them."""
    any_map = random_field(GRID, 0).draw(1)[:, 0]
    return Replicator(compare("y ~ 1", _frame(y=any_map)), ["Intercept"])


def _intervals(replicator: Replicator, maps: np.ndarray) -> pd.DataFrame:
    limits = dict(zip(METHODS, replicator.intervals(maps)[0], strict=True))
    numbers = np.arange(maps.shape[1]) + 1
    table = pd.concat(
        pd.DataFrame(limits[method].T, columns=["lower", "upper"]).assign(method=name, map=numbers)
        for method, name in SHOWN.items()
    )
    return table.assign(hit=(table["lower"] <= 0) & (table["upper"] >= 0)).reset_index(drop=True)
