"""The lesson on SCPC's components, on the example data."""

from dataclasses import dataclass

import altair as alt
import numpy as np
import pandas as pd

from spatialel.core.defaults import LEVEL
from spatialel.io.examples import EXAMPLES, example
from spatialel.methods.benchmark import benchmark
from spatialel.methods.scpc.api import scpc
from spatialel.plot.charts import Chart
from spatialel.plot.palette import BLUE, INK, LIGHT_GREY
from spatialel.teaching.lessons.figures import rule, shade

LAYOUTS = {
    "wheat": "Grain yield on a wheat field",
    "georgia": "Degrees in Georgia's counties",
    "chetty_zones": "Mobility in US commuting zones",
}
COMPONENTS = 48

PANEL, ACROSS = (140, 145), 4


@dataclass(frozen=True, eq=False)
class Patterns:
    """An outcome's broad patterns, of which SCPC uses the first `q`.

    `amounts` holds |r'y| for each column r of `vectors`, in standard deviations of the outcome. So
    the root mean square of the first `q` is `error_ratio`: SCPC's standard error of the mean over
    the ordinary one.
    """

    plane: np.ndarray
    outcome: np.ndarray
    vectors: np.ndarray
    amounts: np.ndarray
    q: int
    critical_value: float
    error_ratio: float


def patterns(name: str, max_corr: float) -> Patterns:
    """SCPC for the mean of an example's outcome, taken apart."""
    data = example(name)
    if name == "chetty_zones":
        # Alaska and Hawaii would shrink the rest to a corner of each small map.
        data = data[~data["state"].isin(["AK", "HI"])]
    result = scpc(f"{EXAMPLES[name].outcome} ~ 1", data, max_corr=max_corr)
    row, sample = result.frame(LEVEL).iloc[0], result.fit.sample
    later = benchmark(sample.locations, max_corr).components(COMPONENTS)[:, result.q :]
    vectors = np.column_stack([result.components.vectors, later])
    sd = sample.outcome.std(ddof=1)
    outcome = result.fit.residuals / sd
    return Patterns(
        plane=sample.locations.plane,
        outcome=outcome,
        vectors=vectors,
        amounts=np.abs(outcome @ vectors),
        q=result.q,
        critical_value=float(row["critical_value"]),
        error_ratio=float(row["std_error"] / sd * np.sqrt(result.n)),
    )


def small_maps(patterns: Patterns, first: int) -> Chart:
    """The outcome, and the components from number `first` on."""
    n = len(patterns.outcome)
    layers = {"The data": patterns.outcome}
    for j in range(first, first + 2 * ACROSS - 1):
        name = f"{j} (not used)" if j > patterns.q else f"{j}"
        layers[name] = patterns.vectors[:, j - 1] * np.sqrt(n)
    extent = np.ptp(patterns.plane, axis=0)
    plane = patterns.plane - patterns.plane.min(axis=0) - extent / 2
    x, y = (plane * 0.92 * (PANEL / extent).min() + np.divide(PANEL, 2)).T
    table = pd.DataFrame(layers).assign(x=x, y=y).round(2).melt(["x", "y"], var_name="name")
    header = alt.Header(title=None, labelFontSize=15, labelColor=INK, labelPadding=2)
    return (
        alt.Chart(table, width=PANEL[0], height=PANEL[1])
        .mark_square(size=float(1.45 * np.ptp(x) * np.ptp(y) / n), opacity=1)
        .encode(
            x=alt.X("x:Q", axis=None, scale=alt.Scale(domain=[0, PANEL[0]], nice=False)),
            y=alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[0, PANEL[1]], nice=False)),
            color=shade(),
        )
        .facet(alt.Facet("name:N", sort=list(layers), header=header), columns=ACROSS, spacing=8)
    )


def amount_bars(patterns: Patterns) -> Chart:
    """How much of each component the outcome holds, against what independent values would."""
    numbers = np.arange(len(patterns.amounts)) + 1
    table = pd.DataFrame({"number": numbers, "amount": patterns.amounts})
    bars = (
        alt.Chart(table)
        .mark_bar(width=5)
        .encode(
            x=alt.X("number:Q", title="Component (blue: used)").scale(nice=False),
            y=alt.Y("amount:Q", title="Standard deviations"),
            color=alt.condition(
                alt.datum.number <= patterns.q, alt.value(BLUE), alt.value(LIGHT_GREY)
            ),
        )
    )
    return alt.layer(bars, rule(y=1)).properties(
        title="How much of each is in the data", height=380
    )
