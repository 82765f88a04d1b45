"""Block EL's blocks, drawn over the data, and its charts."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import folium
import numpy as np

from spatialel.core.errors import ConvergenceError, InputError
from spatialel.methods.block_el.result import BlockELResult
from spatialel.plot.charts import Chart, el_charts
from spatialel.plot.charts.intervals import interval_chart
from spatialel.plot.maps.drawing import Blocks, Overlay, draw_map
from spatialel.plot.maps.layers import Categories, Values
from spatialel.plot.palette import ORANGE, SKY
from spatialel.space.blocks.lattice_layouts import BoxLayout

# Beyond this many blocks, the charts that take many fits are drawn only if `focus` asks for them.
MAX_BLOCKS_UNASKED = 5000
MAX_OUTLINES = 3000


def result_map(result: BlockELResult, level: float) -> folium.Map:
    sample, blocking, mapped = result.fit.sample, result.inference.blocking, result.mapped(level)
    layers: list[Values | Categories] = [Values(sample.outcome_name, sample.outcome)]
    if "residual" in mapped and len(result.fit.terms) > 1:
        layers.append(Values("Residual", mapped["residual"], diverging=True))
    if "block_weight" in mapped:
        layers.insert(0, Values("EL weight (1 = even)", mapped["block_weight"] * len(blocking)))
    overlays: list[Overlay | Blocks] = []
    if (unused := blocking.totals == 0).any():
        colours = {"in a block": SKY, "in no block": ORANGE}
        used = np.where(unused, "in no block", "in a block")
        layers.append(Categories("Sites used", used, colours))
        if isinstance(result.layout, BoxLayout) and unused.sum() <= MAX_OUTLINES:
            overlays.append(Overlay("In no block", result.layout.unused_area(), ORANGE))
    if 0 < len(tiling := result.layout.tiling()) <= MAX_OUTLINES:
        name = "Blocks" if len(tiling) == len(blocking) else "Blocks (one tiling)"
        overlays.append(Blocks(name, blocking.outlines(tiling)))
    return draw_map(sample.data, layers, overlays)


def result_charts(result: BlockELResult, level: float) -> dict[str, Chart]:
    charts: dict[str, Chart] = {"Intervals": interval_chart(result, level)}
    if (differences := result.inference.differences) is not None:
        charts = {"Variogram": el_charts.variogram_chart(result, differences, level)} | charts
    asked = "focus" in result.settings
    affordable = asked or len(result.layout) <= MAX_BLOCKS_UNASKED
    further: dict[str, Callable[[], Chart]] = {}
    if result.focus and affordable:
        first = result.focus[0]
        further["Profile curve"] = partial(el_charts.profile_chart, result, first, level)
        if len(result.focus) == 2:
            further["Joint region"] = partial(el_charts.region_chart, result, *result.focus, level)
        # Each size of a fitted variogram or of the windows takes a long simulation.
        weak = result.inference.equations.weak and result.settings["calibration"] == "benchmark"
        if asked or (isinstance(result.layout, BoxLayout) and not weak):
            sizes = partial(el_charts.block_size_chart, result, first, level)
            further["Interval by block size"] = sizes
    for title, draw in further.items():
        # Such as a region for two terms that a constraint ties together: there is none to draw.
        with suppress(InputError, ConvergenceError):
            charts[title] = draw()
    return charts
