"""The list of pages. Their URLs are their file names."""

import logging
import re
from contextvars import ContextVar
from importlib import import_module
from pathlib import Path

import streamlit as st

from spatialel.core.catalog import ANALYSES
from spatialel.core.errors import ConvergenceError, InputError, counted
from spatialel.core.resources import ASSETS, ROOT
from spatialel.ui.text import plain


def _analyses(section: str) -> dict[str, str]:
    return {a.page or name: a.title for name, a in ANALYSES.items() if a.section == section}


SECTIONS = {
    "": {"home": "Start"},
    "Prepare": {"data": "Data", **_analyses("Prepare"), "neighbours": "Neighbours"},
    "Analyse": _analyses("Analyse"),
    "Conclude": {**_analyses("Conclude"), "export": "Export"},
    "Case studies": {
        "case_columbus": "Crime in Columbus",
        "case_mobility": "Upward mobility",
        "case_incomes": "State incomes",
        "case_castle": "Self-defence laws",
        "case_wheat": "The wheat field",
    },
    "Lessons": {
        "lesson_intervals": "Why intervals fail",
        "lesson_spurious": "Spurious regression",
        "lesson_el": "What EL does",
        "lesson_blocks": "Block size",
        "lesson_components": "SCPC's components",
    },
}
TITLES = {name: title for pages in SECTIONS.values() for name, title in pages.items()}
# The path through the app: data, explore, analyse, compare, export.
NEXT = dict.fromkeys([*_analyses("Analyse"), *_analyses("Conclude")], "export")
NEXT |= {"data": "explore", "explore": "regress", "persistence": "regress", "neighbours": "sar_el"}
NEXT |= {"regress": "compare", "block_el": "compare", "scpc": "compare"}
USING_THE_DATA = {*NEXT, "export"} - {"data"}
# The keys of the controls in widgets.py that several pages show.
SHARED_CHOICES = r"level|max_corr|(outcome|regressors|formula|cluster) [0-9a-f]{32}"
_running: ContextVar[str | None] = ContextVar("running_page", default=None)


def page_file(name: str) -> Path:
    """The file of a page, for `st.page_link` and `st.switch_page`."""
    return ROOT / "pages" / f"{name}.py"


def route() -> None:
    """Show the menu and run the page that the visitor asked for."""
    st.set_page_config(page_title="spatialel", layout="wide", initial_sidebar_state=220)
    st.html(ASSETS / "app.css")
    menu = {
        section: [
            st.Page(page_file(name), title=title, default=name == "home")
            for name, title in pages.items()
        ]
        for section, pages in SECTIONS.items()
    }
    page = st.navigation(menu, expanded=True)
    with st.empty(), st.spinner("Starting spatialel"):
        import_module("spatialel.ui.display")  # takes seconds, for the server's first visitor
    name = page.url_path or "home"
    token = _running.set(name)
    try:
        page.run()
    except (InputError, ConvergenceError) as error:
        st.error(plain(error))
    except Exception as error:
        logging.getLogger(__name__).exception("The page %s failed", name)
        st.error(
            "Something went wrong inside spatialel. Your data and choices are kept: "
            "change a setting, or go to another page."
        )
        st.expander("Details for a bug report").exception(error)
    else:
        if name in NEXT:
            link_to(NEXT[name], f"Next: {TITLES[NEXT[name]]}")
    finally:
        _running.reset(token)


def link_to(name: str, label: str) -> None:
    """A link to another page, which keeps the visitor's data and choices."""
    st.page_link(
        page_file(name), label=label, icon=":material/arrow_forward:", icon_position="right"
    )


def start_page(title: str, about: str = "") -> None:
    """Every page's first call: its heading, a line `about` it, and which data it works on."""
    if _running.get() is None:
        # A deep link to a cold server skips app.py.
        route()
        st.stop()
    _carry_choices()
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.header(title, anchor=False, width="content")
        st.caption(about)
        if _running.get() in USING_THE_DATA:
            st.caption(plain(_data_in_use()), width="content")


def _carry_choices() -> None:
    """Streamlit hands a widget's value to the next page only if no run in between ended early."""
    if st.session_state.get("page") != _running.get():
        st.session_state["page"] = _running.get()
        for key in list(st.session_state):
            if re.fullmatch(SHARED_CHOICES, str(key)):
                st.session_state[key] = st.session_state[key]


def _data_in_use() -> str:
    # Imported here so that the menu shows before geopandas has loaded.
    from spatialel.ui.session import current_data, dataset

    rows, whole = current_data(), dataset().data
    if rows is whole:
        return f"Data: {dataset().name}, {counted(len(whole), 'row')}"
    return f"Data: {dataset().name}, {len(rows):,} of {len(whole):,} rows (sampling region)"
