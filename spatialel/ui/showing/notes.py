"""Warnings in view, each with its remedy as a button, and the other notes folded away."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from spatialel.core.notes import Note, Remedy
from spatialel.ui.choices import choose, chosen, on_this_page
from spatialel.ui.navigation import TITLES, current_page, page_file
from spatialel.ui.showing.readable import without_exponents
from spatialel.ui.state import loading
from spatialel.ui.text import plain

# What a remedy's argument is called on its button. Each is also the name of a choice.
ACTIONS = {
    "strict": "Turn on Strict",
    "adaptive": "Turn on Adaptive",
    "anderson_rubin": "Use the Anderson-Rubin set",
    "long_tails": "Allow for long tails",
    "long_range": "Allow for long-range correlation",
    "adjust": "Adjust the blocks",
    "transform": "Use local contrasts",
    "log": "Use the log scale",
    "max_corr": "Guard against {:g}",
    "run": "Use runs of {}",
    "blocks": "Use {} blocks",
    "cluster": "Cluster by {}",
}
BUTTON_WIDTH = 130
# On a page that lacks these switches, the button leads to the page that has them.
_OF_SCPC = {"strict", "adaptive", "anderson_rubin"}
_OF_BLOCK_EL = {"adjust"}


def show_warnings(notes: Iterable[Note], buttons: bool = True) -> None:
    """A button beside a warning takes the place of the words of its remedy."""
    for note in notes:
        if note.is_warning or note.code == "undecided":
            row = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
            words = row.container(width="stretch")
            with row:
                offered = buttons and note.remedy and _offer(note.remedy, f"remedy {note.text()}")
            said = replace(note, remedy=None) if offered else note
            (words.warning if note.is_warning else words.info)(worded(said.text("app")))


def fold_notes(notes: Iterable[Note], sentences: Iterable[str] = ()) -> None:
    """The notes that `show_warnings` does not show, after any other `sentences`."""
    others = (note for note in notes if not note.is_warning and note.code != "undecided")
    if texts := [*sentences, *(note.text("app") for note in others)]:
        folded = st.popover(f"Notes ({len(texts)})", type="tertiary", icon=":material/notes:")
        folded.markdown("\n".join(f"- {worded(text)}" for text in texts))


def show_notes(notes: Iterable[Note], buttons: bool = True) -> None:
    notes = list(dict.fromkeys(notes))
    show_warnings(notes, buttons)
    fold_notes(notes)


def list_notes(notes: Sequence[Note]) -> None:
    """Every note in view, for a page whose notes are its finding."""
    show_warnings(notes)
    if others := [note.text("app") for note in notes if not note.is_warning]:
        st.caption("\n".join(f"- {worded(text)}" for text in others))


def worded(text: str) -> str:
    return plain(without_exponents(text))


def _offer(remedy: Remedy, key: str) -> bool:
    """Draw the remedy's button, if it has one. True if that says all that its words do."""

    def button(label: str, **settings: Any) -> bool:
        return st.button(plain(label), key, width=BUTTON_WIDTH, **settings)

    changes = {name: value for name, value in remedy.arguments.items() if name in ACTIONS}
    label = " and ".join(ACTIONS[name].format(value) for name, value in changes.items())
    page = remedy.page if remedy.page in TITLES else ""
    if "missing" in remedy.arguments and current_page() == "data" and loading.can_read_again():
        [code] = remedy.arguments["missing"]
        button(
            f"Read {code:.12g} as missing",
            on_click=loading.mark_missing,
            args=[code, remedy.arguments["columns"]],
        )
        return True
    if changes and all(map(on_this_page, changes)):
        if any(chosen(name) != value for name, value in changes.items()):
            button(label, on_click=_choose_all, args=[changes])
            return not page
    elif changes and (owner := _page_with(set(changes))):
        if button(f"{label} in {TITLES[owner]}"):
            _choose_all(changes)
            st.switch_page(page_file(owner))
    elif page and page != current_page() and button(f"Go to {TITLES[page]}"):
        st.switch_page(page_file(page))
    return False


def _page_with(names: set[str]) -> str | None:
    return "scpc" if names <= _OF_SCPC else "block_el" if names <= _OF_BLOCK_EL else None


def _choose_all(changes: Mapping[str, Any]) -> None:
    for name, value in changes.items():
        choose(name, value)
