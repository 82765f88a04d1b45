"""Penalized EL: which regions differ, or the blocks, and the simultaneous intervals."""

import altair as alt
import folium
import numpy as np
import pandas as pd
import shapely

from spatialel.core.phrases import percent
from spatialel.methods.penalized_el.result import PenalizedELResult
from spatialel.plot.charts import Chart
from spatialel.plot.charts.intervals import interval_lines
from spatialel.plot.maps.drawing import Blocks, draw_map
from spatialel.plot.maps.layers import Categories, Values
from spatialel.plot.palette import VERDICT_COLOURS
from spatialel.space.regions import group_outlines

MAX_MAPPED_VARIABLES, MAX_CHARTED = 12, 60


def result_map(result: PenalizedELResult, level: float) -> folium.Map | None:
    rows = result.rows
    if rows.shapes is None:
        return None
    if rows.column_noun != "region":
        means = zip(rows.names[:MAX_MAPPED_VARIABLES], rows.group_means.T, strict=False)
        by_block = [Values(f"Block mean of {name}", v[rows.group_of]) for name, v in means]
        by_block.append(Values("Block's weight in the test", result.weights[rows.group_of]))
        if not rows.compact_blocks:
            return draw_map(rows.shapes, by_block)
        outlines = group_outlines(rows.shapes.geometry, rows.group_of)
        # With a margin, a click also lights up the points on a hull's edge.
        margin = np.ptp(outlines.total_bounds.reshape(2, 2), axis=0).max() / 2000
        outlines[:] = shapely.buffer(np.asarray(outlines.array), margin, quad_segs=2)
        return draw_map(rows.shapes, by_block, [Blocks("Blocks", outlines)])
    table = result.frame(level)
    what = "Growth" if result.settings["growth"] else "Mean"
    relative = result.settings["relative"]
    name = f"{what} less the average" if relative else what
    centred = relative or (table["estimate"].min() < 0 < table["estimate"].max())
    layers: list[Values | Categories] = [
        Values(name, table["estimate"], diverging=centred),
        Values("Lower limit", table["lower"], diverging=centred),
        Values("Upper limit", table["upper"], diverging=centred),
    ]
    # A map that is all grey says less than the estimates do.
    place = 1 if (table["verdict"] == "cannot tell").all() else 0
    layers.insert(
        place, Categories(f"Verdict at {percent(level)}", table["verdict"], VERDICT_COLOURS)
    )
    return draw_map(rows.shapes, layers, labels=table.index)


def result_charts(result: PenalizedELResult, level: float) -> dict[str, Chart]:
    charts: dict[str, Chart] = {"Simultaneous intervals": _intervals(result, level)}
    if result.calibration.draws is not None:
        charts["The joint test"] = _joint_test(result.calibration.draws, result)
    return charts


def _intervals(result: PenalizedELResult, level: float) -> Chart:
    """Each interval against its target. Variables differ in units, so they are put on one scale."""
    rows = result.rows
    table = result.frame(level)[rows.varies]
    shown = table[["lower", "estimate", "upper"]].sub(table["target"], axis=0)
    title = f"{percent(level)} intervals for the difference from the target"
    if rows.column_noun != "region":
        scales = rows.scales[rows.varies]
        shown = (
            shown / scales[:, None] / (rows.values[:, rows.varies] / scales).std(axis=0)[:, None]
        )
        title += ", in standard deviations"
    if len(table) > MAX_CHARTED:
        title += f" ({MAX_CHARTED} clearest of {len(table):,})"
        clarity = (shown["estimate"] / (shown["upper"] - shown["lower"])).abs()
        shown = shown.loc[clarity.nlargest(MAX_CHARTED).index]
    shown = shown.assign(
        label=shown.index, colour=table["verdict"].map(VERDICT_COLOURS).loc[shown.index]
    )
    lines = interval_lines(
        shown.sort_values("estimate", ascending=False), 0.0, 12 if len(shown) > 20 else 20
    )
    return lines.properties(title=alt.Title(title, fontSize=12, fontWeight="normal"))


def _joint_test(draws: np.ndarray, result: PenalizedELResult) -> Chart:
    """What chance gives, and the statistic; one far beyond the draws is marked at the edge."""
    statistic = result.calibration.statistic
    edge = 1.5 * np.quantile(draws, 0.99)
    counts, edges = np.histogram(np.minimum(draws, edge), bins=30)
    bars = pd.DataFrame({"start": edges[:-1], "end": edges[1:], "count": counts, "zero": 0})
    name = "observed" if result.rows.inflation == 1 else "observed, allowing for correlation"
    label = f"{name}: {statistic:.4g}" + (" →" if statistic > edge else "")
    observed = alt.Chart(pd.DataFrame({"at": [min(statistic, edge)], "label": [label]}))
    return alt.layer(
        alt.Chart(bars)
        .mark_rect(color=VERDICT_COLOURS["cannot tell"])
        .encode(
            x=alt.X("start:Q", title="The statistic by chance", scale=alt.Scale(zero=False)),
            x2="end:Q",
            y=alt.Y("count:Q", title="Draws"),
            y2="zero:Q",
        ),
        observed.mark_rule(color=VERDICT_COLOURS["above"], strokeWidth=3).encode(x="at:Q"),
        observed.mark_text(align="right", dx=-6, y=8).encode(x="at:Q", text="label:N"),
    ).properties(height=200)
