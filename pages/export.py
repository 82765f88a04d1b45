from functools import partial

import streamlit as st

from spatialel.core.notes import warning
from spatialel.exports.destinations import MAP_SUFFIXES
from spatialel.exports.map_images import chosen_map, map_image
from spatialel.exports.saving import file_content
from spatialel.exports.script import write_script
from spatialel.plot.figures import charts, map_result
from spatialel.ui.controls.regression_table import table_builder
from spatialel.ui.display import show_finding, show_notes
from spatialel.ui.navigation import link_to, start_page
from spatialel.ui.running import compute
from spatialel.ui.session import latest_results
from spatialel.ui.text import plain
from spatialel.ui.widgets import level_picker

start_page(
    "Export", "Take a result away: as a report, a table for a paper, a chart, a map or code."
)
results = latest_results()
if not results:
    st.info("There is nothing to export yet. Run an analysis, and its result appears here.")
    link_to("compare", "Start with Compare")
    st.stop()

left, right = st.columns([2, 1], gap="large")
newest_first = list(reversed(results))
method = left.radio(
    "Result",
    newest_first,
    format_func=lambda method: plain(results[method].title),
    horizontal=True,
    key=f"export {newest_first}",
)
result = results[method]
with right:
    level = level_picker()
st.markdown(plain(result.heading(level)))
show_finding(result, level)
titles = list(compute(charts, result, level))
script = compute(write_script, result, level)


def offer(label: str, suffix: str, chart: str | None = None, disabled: bool = False) -> None:
    """The file is made on the click, so the page itself stays quick."""
    st.download_button(
        label,
        partial(file_content, result, suffix, level, chart),
        file_name=f"spatialel_{method}{suffix}",
        on_click="ignore",
        type="primary" if suffix == ".html" else "secondary",
        icon=":material/download:",
        disabled=disabled,
        width="stretch",
    )


def map_file(suffix: str, layer: str | None) -> bytes:
    return map_image(chosen_map(result, level), suffix, layer)


report, table, figures, maps, again = st.columns(5, border=True)
with report:
    st.markdown("**Everything**")
    offer("Report (HTML)", ".html")
    st.caption("Table, map, charts, notes, settings and what to cite. It opens with no network.")
with table:
    st.markdown("**Table**")
    offer("LaTeX", ".tex")
    offer("Word", ".docx")
    offer("CSV", ".csv")
    offer("Markdown", ".md")
with figures:
    st.markdown("**Chart**")
    title = st.selectbox("Chart", titles, label_visibility="collapsed")
    offer("SVG", ".svg", title, disabled=not titles)
    offer("PNG", ".png", title, disabled=not titles)
with maps:
    st.markdown("**Map**")
    leaflet = compute(map_result, result, level)
    layer = st.selectbox("Map", getattr(leaflet, "layer_names", []), label_visibility="collapsed")
    for suffix in MAP_SUFFIXES:
        st.download_button(
            f"Map {suffix}",
            partial(map_file, suffix, layer),
            file_name=f"spatialel_{method}_map{suffix}",
            on_click="ignore",
            icon=":material/download:",
            disabled=leaflet is None,
            width="stretch",
        )
with again:
    st.markdown("**To work on**")
    offer("GeoPackage", ".gpkg", disabled=compute(type(result).mapped, result, level) is None)
    offer("Python script", ".py")
    st.caption("The mapped values, for a GIS; and a script that gets these numbers again.")
show_notes(warning("script_gap", f"the script is incomplete. {gap}") for gap in script.gaps)

latex_tab, script_tab = st.tabs(["LaTeX to copy", "Script to copy"])
latex_tab.code(file_content(result, ".tex", level).decode(), "latex")
script_tab.code(script.text, "python")

st.subheader("Regression table")
st.caption("Several models side by side, for a paper.")
if side_by_side := table_builder(results, method, level):
    st.html(side_by_side.to_html())
    formats = {"LaTeX": ".tex", "Word": ".docx", "Markdown": ".md", "HTML": ".html", "CSV": ".csv"}
    for column, (name, suffix) in zip(st.columns(len(formats)), formats.items(), strict=True):
        column.download_button(
            f"As {suffix}",
            partial(side_by_side.file_content, suffix),
            file_name=f"spatialel_table{suffix}",
            help=f"The regression table in {name}",
            on_click="ignore",
            icon=":material/download:",
            width="stretch",
        )
