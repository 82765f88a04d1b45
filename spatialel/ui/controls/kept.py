"""The Results page's list: the results that were kept, and the latest of each method."""

from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from spatialel.core import progress
from spatialel.core.errors import InputError
from spatialel.exports.project.kept import KeptModel
from spatialel.exports.regression_table.api import with_intervals
from spatialel.results.base import Result
from spatialel.ui.choices import choose, chosen
from spatialel.ui.durations import expected_seconds
from spatialel.ui.running import run
from spatialel.ui.showing.notes import worded
from spatialel.ui.showing.results import MAX_NAME, free_name, keep, kept_as
from spatialel.ui.state.session import work, workspace
from spatialel.ui.text import plain

LATEST = "Latest: "


def names_on_offer() -> list[str]:
    """Those of the kept results, then those of the latest that are not kept, newest first."""
    return [*workspace().kept, *_latest()]


def likeliest(names: list[str], level: float) -> list[str]:
    """With nothing kept: the newest result that can be a column of a table, if any."""
    latest = {name: result for name, (result, _) in _latest().items()}
    return (list(with_intervals(latest, level)) or names)[:1]


def results_named(names: list[str]) -> dict[str, tuple[Result, str | None]]:
    """Each result and its term of interest. Those that came from a project file are run now."""
    space = workspace()
    if waiting := {
        n: space.kept[n] for n in names if n in space.kept and space.kept[n].result is None
    }:
        seconds = sum(
            expected_seconds(model.function, len(model.data), model.arguments)
            for model in waiting.values()
        )
        for name, result in run(partial(_run_all, waiting), seconds).items():
            space.kept[name] = replace(waiting[name], result=result)
    kept = {name: (model.result, model.term) for name, model in space.kept.items() if model.result}
    found = _latest() | kept
    return {name: found[name] for name in names}


def show_list(level: float) -> None:
    """A line for each result, with what can be done to it."""
    for name, model in workspace().kept.items():
        with _line(name, model.heading, model.finding):
            with st.popover("Rename", type="tertiary", icon=":material/edit:"):
                key = f"rename {name}"
                st.text_input(
                    "New name", max_chars=MAX_NAME, key=key, on_change=_rename, args=[name, key]
                )
            st.button(
                "Remove",
                f"remove {name}",
                on_click=_remove,
                args=[name],
                type="tertiary",
                icon=":material/close:",
            )
    if latest := _latest():
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.caption("Keep the latest result of:", width="content")
            for name, (result, term) in latest.items():
                arguments, about = [result, level, term, result.title], plain(result.heading(level))
                st.button(
                    result.title,
                    f"keep {name}",
                    about,
                    keep,
                    arguments,
                    icon=":material/bookmark_add:",
                )
    if removed := st.session_state.get("removed result"):
        st.button(
            plain(f"Put back {removed[0]}"),
            on_click=_put_back,
            icon=":material/undo:",
            type="tertiary",
        )


def _line(name: str, heading: str, about: str) -> DeltaGenerator:
    row = st.container(horizontal=True, vertical_alignment="center", border=True)
    with row.container(gap=None, width="stretch"):
        st.markdown(f"**{plain(name)}** · {plain(heading)}")
        st.caption(worded(about))
    return row


def _latest() -> dict[str, tuple[Result, str | None]]:
    newest_first = reversed(work().latest.values())
    return {
        free_name(LATEST + r.title): (r, term) for r, term in newest_first if kept_as(r) is None
    }


def _run_all(models: dict[str, KeptModel]) -> dict[str, Result]:
    results = {}
    for done, (name, model) in enumerate(models.items()):
        with progress.stage(done / len(models), (done + 1) / len(models)):
            progress.report(0, f"Running {name}")
            try:
                results[name] = model.run()
            except InputError as error:
                raise InputError(f"The result {name!r} cannot be made again. {error}") from None
    return results


def _rename(old: str, key: str) -> None:
    space, typed = workspace(), st.session_state[key].strip()
    if typed and typed != old:
        new = free_name(typed)
        space.kept = {new if name == old else name: model for name, model in space.kept.items()}
        if isinstance(together := chosen("together"), list):
            choose("together", [new if name == old else name for name in together])
        space.changed()


def _remove(name: str) -> None:
    if name in workspace().kept:
        st.session_state["removed result"] = name, workspace().kept.pop(name)
        workspace().changed()


def _put_back() -> None:
    name, model = st.session_state.pop("removed result")
    workspace().kept[free_name(name)] = model
    workspace().changed()
