"""A result on a page: its finding, warnings and table beside its map, and its charts."""

from collections.abc import Callable, Iterable

import altair as alt
import streamlit as st

from spatialel.core.errors import counted
from spatialel.core.notes import Notes
from spatialel.exports.project.kept import KeptModel
from spatialel.plot.charts import Chart
from spatialel.plot.figures import chart_heading, charts
from spatialel.results.base import Result
from spatialel.ui.period import map_in_period, shown_period
from spatialel.ui.running import compute
from spatialel.ui.showing.display import show_chart, show_map, show_table
from spatialel.ui.showing.notes import fold_notes, show_warnings, worded
from spatialel.ui.showing.readable import result_cells
from spatialel.ui.state import work
from spatialel.ui.state.session import workspace
from spatialel.ui.text import plain

MAX_NAME = 120


def show_result(
    result: Result,
    level: float,
    term: str | None = None,
    *,
    marked: str | None = None,
    more: Callable[[], object] | None = None,
    sentences: Iterable[str] = (),
    map_shower: Callable[[], object] | None = None,
) -> None:
    """`more` draws what follows the finding, and `sentences` are folded away with the notes.

    The table sets off the rows named `marked`, by default those of `term`.
    """
    left, right = st.columns([6, 5], gap="medium")
    with left.container(gap="xsmall"):
        show_finding(result, level, term, sentences, more)
        cells = compute(result_cells, result, level)
        several = len(set(cells[0].cells) - {""}) > 1
        show_table(cells, marked or (term if several else None))
        leaflet = None if map_shower else compute(map_in_period, result, level, shown_period())[0]
        titled = list(compute(charts, result, level).items())
        titled.sort(key=lambda pair: pair[0] != f"Curve along {term}")
    with right:
        if map_shower is not None:
            map_shower()
        elif leaflet is not None:
            show_map(leaflet, key=f"{result.method} map")
    places = [left] if leaflet is not None or map_shower else [right]
    places += [
        column for _ in range(0, len(titled) - 1, 2) for column in st.columns(2, gap="medium")
    ]
    for index, (place, (title, chart)) in enumerate(zip(places, titled, strict=False)):
        with place:
            if index:
                st.markdown(f"**{plain(chart_heading(title, chart))}**")
            show_chart(_term_first(chart, term))


def show_finding(
    result: Result,
    level: float,
    term: str | None = None,
    sentences: Iterable[str] = (),
    more: Callable[[], object] | None = None,
) -> None:
    """The finding in a plain sentence, the warnings, and the way to keep the result."""
    finding, notes = compute(_worded, result, level, term)
    st.markdown(f"**{worded(finding)}**")
    if more is not None:
        more()
    show_warnings(notes)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium", key="folds"):
        _keeper(result, level, term)
        fold_notes(notes, sentences)
        dropped = len(result.call.data) - result.n if result.call and _by_rows(result) else 0
        if dropped > 0:
            st.caption(f"{counted(dropped, 'row')} left out: see the notes.")


def keep(result: Result, level: float, term: str | None, name: str) -> None:
    """Keep a result under `name`, numbered if another has it."""
    space = workspace()
    space.kept[free_name(name or result.title)] = KeptModel.of(result, level, term)
    space.changed()


def free_name(name: str) -> str:
    return work.free_name(" ".join(name.split()), workspace().kept)


def kept_as(result: Result) -> str | None:
    return next((name for name, model in workspace().kept.items() if model.result is result), None)


def _keeper(result: Result, level: float, term: str | None) -> None:
    if (name := kept_as(result)) is not None:
        st.caption(f":material/bookmark_added: Kept as {plain(name)}", width="content")
        return
    suggested, key = free_name(result.title), f"name to keep {id(result)}"
    folded = st.popover("Keep this result", type="tertiary", icon=":material/bookmark_add:")
    with folded.form("keep", border=False):
        st.text_input("Name", placeholder=suggested, max_chars=MAX_NAME, key=key)
        st.form_submit_button(
            "Keep",
            type="primary",
            on_click=lambda: keep(result, level, term, st.session_state[key].strip() or suggested),
        )


def _by_rows(result: Result) -> bool:
    """Penalized EL counts periods or blocks, and one period of a panel is no loss of rows."""
    return result.method != "penalized_el" and "period" not in result.settings


def _term_first(chart: Chart, term: str | None) -> Chart:
    if not isinstance(chart, alt.VConcatChart):
        return chart
    ordered = chart.copy(deep=False)
    ordered.vconcat = sorted(
        chart.vconcat, key=lambda panel: getattr(panel.title, "text", "") != term
    )
    return ordered


def _worded(result: Result, level: float, term: str | None) -> tuple[str, Notes]:
    return result.summary_of(term, level), result.note_records(level)
