"""A chart as SVG or PNG, drawn with no browser and no network."""

import json
import re
from typing import Any

import altair as alt
import pandas as pd

from spatialel.core.errors import InputError, check_choice
from spatialel.exports.renderer import render
from spatialel.plot.charts import Chart
from spatialel.plot.figures import charts
from spatialel.results.base import Result

WIDTH = 440
PNG_DOTS_PER_INCH = 300
_LIMITS = ("labelLimit", "titleLimit")
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def choose_chart(result: Result, level: float, title: str | None = None) -> Chart:
    """The result's chart with this title, or its first."""
    available = charts(result, level)
    if not available:
        raise InputError("This result has no chart. Export its table instead.")
    first = next(iter(available))
    return available[first if title is None else check_choice("chart", title, available)]


def chart_image(chart: Chart, suffix: str) -> bytes:
    """The content of an .svg or .png file."""
    chart = chart.copy(deep=True)
    _stand_alone(chart)
    spec = chart.to_dict()
    # Vega cuts a long label in UTF-16 units, and fails on the half of an emoji that this leaves.
    whole_labels = max(json.dumps(spec, ensure_ascii=False)) > "\uffff"
    if whole_labels:
        for guide in ("axis", "legend", "header"):
            spec.setdefault("config", {}).setdefault(guide, {}).update(labelLimit=0, titleLimit=0)
    spec = _drawable(spec, whole_labels)
    # The gap allows for a reader's font being wider than the one that was measured.
    numbers = spec.setdefault("config", {}).setdefault("axisQuantitative", {})
    numbers.update(labelOverlap="parity", labelSeparation=10, labelFlush=False)
    if "mark" in spec or "layer" in spec:
        spec.setdefault("width", WIDTH)
    if suffix == ".svg":
        return render("vegalite_to_svg", spec, allowed_base_urls=[]).encode()
    return render("vegalite_to_png", spec, ppi=PNG_DOTS_PER_INCH, allowed_base_urls=[])


def _drawable(value: Any, whole_labels: bool) -> Any:
    """Replace the characters that XML forbids: on meeting one, the renderer aborts."""
    if isinstance(value, dict):
        return {
            key: 0 if whole_labels and key in _LIMITS else _drawable(item, whole_labels)
            for key, item in value.items()
        }
    if isinstance(value, (list, tuple)):
        return [_drawable(item, whole_labels) for item in value]
    return _NOT_XML.sub("\ufffd", value) if isinstance(value, str) else value


def _stand_alone(chart: Any) -> None:
    """Fix stretching widths, and put the rows into the chart.

    Altair's own way of doing the latter stops at 5,000 rows, and is a setting of the whole
    process that Streamlit swaps while it draws for another visitor.
    """
    if isinstance(getattr(chart, "data", None), pd.DataFrame):
        chart.data = alt.to_values(chart.data)
    if getattr(chart, "width", None) == "container":
        chart.width = WIDTH
    for name in ("layer", "hconcat", "vconcat", "concat", "spec"):
        parts = getattr(chart, name, None)
        for part in parts if isinstance(parts, list) else [parts]:
            if isinstance(part, alt.SchemaBase):
                _stand_alone(part)
