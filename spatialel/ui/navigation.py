"""The list of pages. Their URLs are their file names."""

import streamlit as st

from spatialel.resources import ROOT

SECTIONS = {
    "": {"home": "Start"},
    "Prepare": {"data": "Data", "explore": "Explore", "neighbours": "Neighbours"},
    "Analyse": {
        "block_el": "Block EL",
        "scpc": "SCPC",
        "sar_el": "SAR EL",
        "penalized_el": "Penalized EL",
        "by_region": "Intervals by region",
    },
    "Conclude": {"compare": "Compare", "coverage": "Coverage", "export": "Export"},
    "Case studies": {
        "case_columbus": "Crime in Columbus",
        "case_mobility": "Upward mobility",
        "case_incomes": "State incomes",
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


def route() -> None:
    """Show the menu and run the page that the visitor asked for."""
    st.set_page_config(page_title="spatialel", layout="wide")
    st.session_state["routed"] = True
    menu = {
        section: [
            st.Page(ROOT / "pages" / f"{name}.py", title=title, default=name == "home")
            for name, title in pages.items()
            if (ROOT / "pages" / f"{name}.py").exists()
        ]
        for section, pages in SECTIONS.items()
    }
    st.navigation({section: pages for section, pages in menu.items() if pages}, expanded=True).run()


def start_page(title: str) -> None:
    """Every page's first call. A deep link to a cold server skips app.py, so route it here."""
    if not st.session_state.get("routed"):
        route()
        st.stop()
    st.header(title, anchor=False)
