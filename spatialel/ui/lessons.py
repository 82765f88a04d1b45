"""The controls and the layout that the lessons share."""

from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from spatialel.plot.figures import Chart
from spatialel.teaching.lessons.figures import projected
from spatialel.teaching.lessons.grid import GUARDED

STRENGTHS = [0.0, 0.003, 0.01, 0.02, 0.03, 0.05, 0.1, 0.2]


def kept(name: str) -> dict[str, Any]:
    """Widget arguments under which a lesson's control lasts across pages."""
    return {"key": f"lesson {name}", "persist_state": "session"}


def strength_slider(where: DeltaGenerator) -> float:
    return where.select_slider(
        "Average correlation between two cells", STRENGTHS, value=GUARDED, **kept("strength")
    )


def seed_input(where: DeltaGenerator) -> int:
    return where.number_input("Random seed", 0, 10**6, 0, **kept("seed"))


def beyond_the_guard(strength: float) -> str:
    """What to say of the robust intervals at this strength of correlation."""
    if strength > GUARDED:
        return f"They guard against a correlation of up to {GUARDED}, and promise nothing here."
    return f"They guard against a correlation of up to {GUARDED}: go past it to see them slip."


def show(where: DeltaGenerator, chart: Chart, stretch: bool = True) -> None:
    where.altair_chart(projected(chart), width="stretch" if stretch else "content")


def notice(*sentences: str) -> None:
    """What to notice, as a list."""
    st.markdown("\n".join(f"- {sentence}" for sentence in sentences))
