"""The controls and the layout that the lessons share."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from spatialel.core.defaults import MAX_CORR
from spatialel.plot.charts import Chart
from spatialel.teaching.lessons.figures import projected
from spatialel.ui.widgets import lasting

STRENGTHS = [0.0, 0.003, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2]


def strength_slider(where: DeltaGenerator) -> float:
    return where.select_slider(
        "Average correlation between two cells",
        STRENGTHS,
        value=MAX_CORR,
        **lasting("lesson strength"),
    )


def seed_input(where: DeltaGenerator) -> int:
    return where.number_input("Random seed", 0, 10**6, 0, **lasting("lesson seed"))


def beyond_the_guard(strength: float) -> str:
    """What to say of the robust intervals at this strength of correlation."""
    if strength > MAX_CORR:
        return f"They guard against a correlation of up to {MAX_CORR}, and promise nothing here."
    return f"They guard against a correlation of up to {MAX_CORR}: go past it to see them slip."


def show(where: DeltaGenerator, chart: Chart, stretch: bool = True) -> None:
    where.altair_chart(projected(chart), width="stretch" if stretch else "content")


def notice(*sentences: str) -> None:
    """What to notice, as a list."""
    st.markdown("\n".join(f"- {sentence}" for sentence in sentences))
