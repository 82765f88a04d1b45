"""The controls of the SAR EL page, and its two forms side by side."""

from typing import Any

import geopandas as gpd
import pandas as pd
import streamlit as st

from spatialel.methods.sar_el.bandwidth import CANDIDATES
from spatialel.methods.sar_el.notes import FORMS_DIFFER
from spatialel.methods.sar_el.result import SarELResult
from spatialel.model.formula.parsing import parse_formula
from spatialel.plot.charts import Chart
from spatialel.plot.charts.curves import form_name, forms_chart, region_chart
from spatialel.ui.controls.safeguards import long_tails_switch, principal_axes_switch
from spatialel.ui.display import show_chart, show_table
from spatialel.ui.running import compute
from spatialel.ui.widgets import kept

FORMS = ("Corrected", "Published", "Both")
SMOOTHERS = {"local_linear": "Local linear", "nadaraya_watson": "Nadaraya-Watson"}
AUTOMATIC = "Automatic"
# The paper's own smoother, unless the visitor picks one.
AS_PUBLISHED = {"corrected": False, "smoother": "nadaraya_watson"}


def form_and_threshold() -> tuple[str, float | None]:
    """Which form to show, and the value that the map compares the curve with."""
    left, right = st.columns([3, 2], vertical_alignment="bottom")
    form = left.radio("Form", FORMS, horizontal=True, help=FORMS_DIFFER, **kept("SAR form"))
    threshold = right.number_input(
        "Map where the outcome's mean is above or below",
        value=None,
        format="%g",
        placeholder="A threshold",
        help="Every area marked above or below is right, all at once, with the chosen confidence. "
        "This needs the corrected form.",
        disabled=form == "Published",
        **kept("SAR threshold"),
    )
    return form, threshold


def curve_options(formula: str, data: gpd.GeoDataFrame) -> dict[str, Any]:
    """The smoother, its bandwidth, and whether the coordinates are covariates."""
    bandwidth = st.select_slider(
        "Bandwidth, as a share of each covariate's range",
        [AUTOMATIC, *sorted({*CANDIDATES, 0.3})],
        help="Larger is smoother. The Bandwidth chart shows how each value scores.",
        **kept("SAR bandwidth"),
    )
    smoother = st.selectbox(
        "Smoother",
        SMOOTHERS,
        index=None,
        format_func=SMOOTHERS.__getitem__,
        placeholder="Local linear; Nadaraya-Watson for the published form",
        **kept("SAR smoother"),
    )
    bare = not parse_formula(formula, map(str, data.columns)).regressors.used
    coordinates = st.checkbox(
        "Add the coordinates as covariates",
        help="This fits a smooth surface over the map. With no regressors it always applies.",
        disabled=bare,
        **kept("SAR coordinates"),
    )
    return {
        **({"smoother": smoother} if smoother else {}),
        "bandwidth": None if bandwidth == AUTOMATIC else bandwidth,
        "coordinates": coordinates or bare,
        "principal_axes": principal_axes_switch("SAR"),
    }


def safeguards() -> dict[str, bool]:
    """The corrected form's allowances for errors that break the model."""
    return {
        "long_range": st.toggle(
            "Allow for long-range correlation",
            help="Widens the curve's limits, for errors that are alike over longer distances than "
            "the autoregression implies.",
            **kept("SAR long range"),
        ),
        "long_tails": long_tails_switch("SAR", "Raises the upper limit of σ²."),
    }


def show_both_forms(corrected: SarELResult, published: SarELResult, level: float) -> None:
    """Why the forms differ, then their intervals and curves together."""
    st.markdown(FORMS_DIFFER)
    table, curves, regions = compute(_side_by_side, [corrected, published], level)
    show_table(table)
    left, right = st.columns([6, 5])
    with left:
        show_chart(curves)
    with right:
        st.caption("The published form's joint region")
        show_chart(regions)
    st.subheader("The corrected form", anchor=False)


def _side_by_side(results: list[SarELResult], level: float) -> tuple[pd.DataFrame, Chart, Chart]:
    rows = {}
    for term in ("rho", "sigma2"):
        for result in results:
            row = result.frame(level).loc[term]
            found = {
                **row[["estimate", "lower", "upper"]],
                "bandwidth": result.settings["bandwidth"],
            }
            rows[f"{term}, {form_name(result).lower()}"] = found
            if pd.notna(row.get("normal_lower")):
                limits = {"lower": row["normal_lower"], "upper": row["normal_upper"]}
                rows[f"{term}, normal approximation"] = found | limits
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table, forms_chart(results, level), region_chart(results[1], level)
