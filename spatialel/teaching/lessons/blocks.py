"""The lesson on block size: published block EL at each size."""

from dataclasses import dataclass

import altair as alt
import numpy as np
import pandas as pd
from scipy import stats

from spatialel.core.defaults import LEVEL
from spatialel.methods.block_el.api import block_el
from spatialel.numerics.el.solver import el_statistics
from spatialel.plot.charts import Chart
from spatialel.plot.palette import BLUE, LIGHT_GREY
from spatialel.space.blocks.lattice_blocks import LatticeBlocks
from spatialel.teaching.lessons.figures import HEIGHT, rule
from spatialel.teaching.lessons.grid import GRID, on_grid
from spatialel.teaching.lessons.intervals import repeated_means

BLOCK_MAPS = 400
BLOCK_SIZES = range(1, 11)


@dataclass(frozen=True, eq=False)
class BlockSizes:
    """For each `size`: `blocks`, one map's `lower` and `upper` limits, and `coverage` over many."""

    first_map: np.ndarray
    table: pd.DataFrame
    default_coverage: float


def block_sizes(strength: float, seed: int) -> BlockSizes:
    """Block EL as published, with overlapping blocks and chi-squared, at each block size."""
    repeats = repeated_means(strength, seed, BLOCK_MAPS)
    data, rows = on_grid(y=repeats.maps[:, 0]), []
    for size in BLOCK_SIZES:
        blocks = LatticeBlocks(size)
        limits = block_el("y ~ 1", data, blocks=blocks, calibration="chi2").frame(LEVEL).iloc[0]
        layout = blocks.lay_out(GRID)
        at_truth = layout.factor * el_statistics(layout.sums(repeats.maps).T[..., None])
        coverage = np.mean(at_truth <= stats.chi2.ppf(LEVEL, 1))
        rows.append([size, len(layout), limits["lower"], limits["upper"], coverage])
    table = pd.DataFrame(rows, columns=["size", "blocks", "lower", "upper", "coverage"])
    return BlockSizes(repeats.maps[:, 0], table, repeats.hits["Block EL"] / BLOCK_MAPS)


def size_intervals(study: BlockSizes, size: int) -> Chart:
    """One map's interval at each block size."""
    lines = _by_size(study, size).mark_rule(strokeWidth=8)
    return alt.layer(
        lines.encode(y=alt.Y("lower:Q", title="Mean (the truth is 0)"), y2="upper:Q"), rule(y=0)
    ).properties(title="This map's 95% interval", height=HEIGHT)


def size_coverage(study: BlockSizes, size: int) -> Chart:
    """How often the interval holds the truth at each block size."""
    share = alt.Y("coverage:Q", title=None, scale=alt.Scale(domain=[0, 1])).axis(format="%")
    promise = alt.Chart(pd.DataFrame({"y": [0.95], "text": ["promised: 95%"]}))
    return alt.layer(
        _by_size(study, size).mark_bar().encode(y=share),
        rule(y=0.95),
        promise.mark_text(dy=-8).encode(y="y:Q", text="text:N"),
    ).properties(title="How often it holds the truth", height=HEIGHT)


def _by_size(study: BlockSizes, size: int) -> alt.Chart:
    return alt.Chart(study.table).encode(
        x=alt.X("size:O", title="Block size", axis=alt.Axis(labelAngle=0)),
        color=alt.condition(alt.datum.size == size, alt.value(BLUE), alt.value(LIGHT_GREY)),
    )
