"""What the lessons' charts share, in type large enough for a projector."""

import altair as alt
import numpy as np
import pandas as pd

from spatialel.plot.charts import Chart
from spatialel.plot.palette import DIVERGING, INK

HEIGHT = 380


def projected(chart: Chart) -> Chart:
    """The chart with larger type."""
    return (
        chart.configure_axis(labelFontSize=14, titleFontSize=15, labelColor=INK, titleColor=INK)
        .configure_legend(labelFontSize=14, titleFontSize=14, labelColor=INK, titleColor=INK)
        .configure_title(fontSize=16)
        .configure_text(fontSize=14)
    )


def rule(colour: str = INK, **at: float) -> alt.Chart:
    """A straight line across a chart, at `x=` or `y=`."""
    [axis] = at
    return alt.Chart(pd.DataFrame([at])).mark_rule(color=colour).encode(**{axis: f"{axis}:Q"})


def shade(legend: bool = True) -> alt.Color:
    """Colour by the column `value`, which is in standard deviations."""
    scale = alt.Scale(
        domain=np.linspace(-2.5, 2.5, 6).tolist(), range=DIVERGING, clamp=True, interpolate="rgb"
    )
    key = alt.Legend(orient="bottom", title=None, gradientThickness=10) if legend else None
    return alt.Color("value:Q", scale=scale, legend=key)
