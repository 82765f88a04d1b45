"""Charts of SAR EL: the curve with its bands, the bandwidth's criterion and the joint region."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from spatialel.core.phrases import number, percent
from spatialel.methods.sar_el.result import SarELResult
from spatialel.plot.charts import Chart
from spatialel.plot.palette import BLUE, DARK_GREY, ORANGE, PALE_BLUE

MAX_DOTS = 1500
FORMS = {"Corrected": BLUE, "Published": ORANGE}
_LEGEND = alt.Legend(title=None, orient="bottom", symbolOpacity=0.6, symbolType="square")


def form_name(result: SarELResult) -> str:
    return "Corrected" if result.settings["corrected"] else "Published"


def curve_chart(result: SarELResult, covariate: str, level: float) -> Chart:
    """m along one covariate, with its pointwise band and, if it has one, its simultaneous band."""
    name = f"{percent(level)} at each point"
    bands = [_band(result, covariate, level, False, name)]
    colours = {name: FORMS[form_name(result)]}
    if result.settings["corrected"]:
        name = f"{percent(level)} along the whole curve"
        bands.insert(0, _band(result, covariate, level, True, name))
        colours[name] = PALE_BLUE
    return _drawn(result, covariate, bands, colours)


def forms_chart(
    results: Sequence[SarELResult], level: float, covariate: str | None = None
) -> Chart:
    """The corrected and the published curve of one model, each with its pointwise band."""
    covariate = covariate or results[0].covariates[0]
    bands = [_band(result, covariate, level, False, form_name(result)) for result in results]
    colours = {form_name(result): FORMS[form_name(result)] for result in results}
    return _drawn(results[0], covariate, bands, colours)


def bandwidth_chart(result: SarELResult) -> Chart:
    """The criterion at each candidate bandwidth, with a line at the one in use."""
    table = result.bandwidths().reset_index()
    title = "Corrected AIC" if result.settings["corrected"] else "Cross-validation error"
    scale = alt.Scale(type="log", nice=False, padding=10)
    ticks = alt.Axis(values=[0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5], format="~g")
    x = alt.X("bandwidth:Q", title="Bandwidth (share of the range)", scale=scale, axis=ticks)
    line = alt.Chart(table).mark_line(point=alt.OverlayMarkDef(color=BLUE), color=BLUE)
    line = line.encode(
        x=x,
        y=alt.Y("criterion:Q", title=f"{title} (lower is better)", scale=alt.Scale(zero=False)),
        tooltip=[alt.Tooltip(f"{column}:Q", format=".5~g") for column in table],
    )
    used = alt.Chart(pd.DataFrame({"bandwidth": [result.settings["bandwidth"]]}))
    return alt.layer(line, used.mark_rule(strokeDash=[4, 3]).encode(x=x)).properties(height=260)


def region_chart(result: SarELResult, level: float) -> Chart:
    """The published form's joint confidence region for ρ and σ², around its estimate."""
    edge, colour = result.joint_region(level), FORMS["Published"]
    closed = pd.concat([edge, edge[:1]], ignore_index=True).reset_index(names="step")
    x = alt.X("rho:Q", title="ρ", scale=alt.Scale(zero=False))
    y = alt.Y("sigma2:Q", title="σ²", scale=alt.Scale(zero=False))
    outline = alt.Chart(closed).mark_line(color=colour).encode(x=x, y=y, order="step:Q")
    estimate = alt.Chart(result.frame(level)[["estimate"]].T.reset_index(drop=True))
    dot = estimate.mark_circle(size=70, opacity=1, color=colour).encode(x=x, y=y)
    return alt.layer(outline, dot).properties(height=260)


def _band(
    result: SarELResult, covariate: str, level: float, simultaneous: bool, name: str
) -> pd.DataFrame:
    """A band's points, numbered by `run` so that the drawing breaks at a gap in the data."""
    curve = result.along(covariate, level, simultaneous)
    at = curve.index.get_level_values(covariate).to_numpy()
    steps = np.diff(at)
    runs = np.cumsum(np.r_[False, steps > 1.5 * steps.min(initial=np.inf)])[: len(at)]
    return curve.reset_index(drop=True).assign(at=at, run=runs, band=name, line=not simultaneous)


def _drawn(
    result: SarELResult, covariate: str, bands: list[pd.DataFrame], colours: dict[str, str]
) -> Chart:
    outcome, several = result.sample.outcome, len(result.covariates) > 1
    table = pd.concat(bands, ignore_index=True)
    # Where rows are few a band can be many times the outcome's range: let it run off the chart.
    margin = np.ptp(outcome) / 4
    shown = np.r_[table["lower"], table["upper"], () if several and len(table) else outcome]
    shown = np.clip(shown, outcome.min() - margin, outcome.max() + margin)
    scale = alt.Scale(domain=[shown.min(), shown.max()], zero=False, nice=False, padding=6)
    held = " (the other covariates at their medians)" if several else ""
    x = alt.X("at:Q", title=covariate + held, scale=alt.Scale(zero=False, nice=False, padding=6))

    def y(column: str) -> alt.Y:
        return alt.Y(f"{column}:Q", title=result.sample.outcome_name, scale=scale)

    colour = alt.Color(
        "band:N", scale=alt.Scale(domain=list(colours), range=[*colours.values()]), legend=_LEGEND
    )
    layers = [
        alt.Chart(band)
        .mark_area(opacity=0.3, clip=True)
        .encode(x=x, y=y("lower"), y2="upper:Q", color=colour, detail="run:N")
        for band in bands
    ]
    if not several:
        design = result.band.design
        rows = design.order[:: -(-result.n // MAX_DOTS)]
        dots = pd.DataFrame({"at": design.covariates.values[rows, 0], "outcome": outcome[rows]})
        size = 22 if len(dots) < 300 else 7
        marks = alt.Chart(dots).mark_circle(size=size, color=DARK_GREY, opacity=0.5)
        layers.append(marks.encode(x=x, y=y("outcome")))
    lines = table[table["line"]]
    ranges = zip(lines["lower"], lines["upper"], strict=True)
    lines = lines.assign(interval=[f"{number(low)} to {number(high)}" for low, high in ranges])
    tooltip = [alt.Tooltip(f"{name}:Q", format=".4~g") for name in ("at", "estimate")]
    line = alt.Chart(lines).mark_line(clip=True, strokeWidth=2.5)
    layers.append(
        line.encode(
            x=x, y=y("estimate"), color=colour, detail="run:N", tooltip=[*tooltip, "interval:N"]
        )
    )
    if result.threshold is not None:
        rule = alt.Chart(pd.DataFrame({"threshold": [result.threshold]}))
        layers.append(rule.mark_rule(strokeDash=[4, 3], clip=True).encode(y=y("threshold")))
    return alt.layer(*layers).properties(height=330)
