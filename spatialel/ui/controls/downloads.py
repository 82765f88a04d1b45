"""The buttons that take one result away. A file is made on the click, so the page stays quick."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from spatialel.core.notes import warning
from spatialel.exports.destinations import MAP_SUFFIXES
from spatialel.exports.map_images import chosen_map, map_image
from spatialel.exports.saving import file_content
from spatialel.exports.script import write_script
from spatialel.plot.figures import chart_heading, charts
from spatialel.results.base import Result
from spatialel.ui.period import map_in_period, shown_period
from spatialel.ui.running import compute
from spatialel.ui.showing.notes import show_warnings

TABLES = {"LaTeX": ".tex", "Word": ".docx", "CSV": ".csv", "Markdown": ".md"}


def download(
    label: str,
    content: Callable[[], bytes],
    name: str,
    primary: bool = False,
    disabled: bool = False,
) -> None:
    st.download_button(
        label,
        content,
        file_name=name,
        on_click="ignore",
        type="primary" if primary else "secondary",
        icon=":material/download:",
        disabled=disabled,
        width="stretch",
    )


def show_downloads(result: Result, level: float) -> None:
    stem = f"spatialel_{result.method}"
    leaflet, period = compute(map_in_period, result, level, shown_period())

    def offer(label: str, suffix: str, chart: str | None = None, disabled: bool = False) -> None:
        content = partial(file_content, result, suffix, level, chart, period)
        download(label, content, stem + suffix, suffix == ".html", disabled)

    def map_file(suffix: str, layer: str | None) -> bytes:
        return map_image(chosen_map(result, level, period), suffix, layer)

    titles = {key: chart_heading(key, c) for key, c in compute(charts, result, level).items()}
    unmapped = compute(type(result).mapped, result, level) is None
    script = compute(write_script, result, level)
    report, table, figures, maps, again = st.columns(5, border=True)
    with report:
        st.markdown("**Everything**")
        offer("Report (HTML)", ".html")
        st.caption(
            "Table, map, charts, notes, settings and what to cite. It opens with no network."
        )
    with table:
        st.markdown("**Table**")
        for label, suffix in TABLES.items():
            offer(label, suffix)
    with figures:
        st.markdown("**Chart**")
        title = st.selectbox(
            "Chart", titles, format_func=titles.__getitem__, label_visibility="collapsed"
        )
        offer("SVG", ".svg", title, disabled=not titles)
        offer("PNG", ".png", title, disabled=not titles)
    with maps:
        st.markdown("**Map**")
        layer = st.selectbox(
            "Map", getattr(leaflet, "layer_names", []), label_visibility="collapsed"
        )
        for suffix in MAP_SUFFIXES:
            content = partial(map_file, suffix, layer)
            download(f"Map {suffix}", content, f"{stem}_map{suffix}", disabled=leaflet is None)
    with again:
        st.markdown("**To work on**")
        offer("GeoPackage", ".gpkg", disabled=unmapped)
        offer("Python script", ".py")
        st.caption("The mapped values, for a GIS; and a script that gets these numbers again.")
    show_warnings(warning("script_gap", f"the script is incomplete. {gap}") for gap in script.gaps)
    st.expander("LaTeX to copy").code(file_content(result, ".tex", level).decode(), "latex")
    st.expander("Script to copy").code(script.text, "python")
