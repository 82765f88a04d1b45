"""folium maps that work offline, with or without a CRS.

folium runs whatever it is given as a template, so no data goes through it. The data travel as one
base64 string, and assets/map.js draws them, setting every piece of text with `textContent`.
"""

import base64
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from folium.template import Template
from numpy.typing import ArrayLike

from spatialel.errors import check_column
from spatialel.methods.results import number, strict_json
from spatialel.resources import ASSETS

SEQUENTIAL = ["#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154"]
DIVERGING = ["#2166ac", "#67a9cf", "#d1e5f0", "#fddbc7", "#ef8a62", "#b2182b"]
DISTINCT = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442"]


@dataclass(frozen=True)
class Values:
    """A number for each shape. `diverging` centres the colours on zero."""

    name: str
    values: ArrayLike
    diverging: bool = False


@dataclass(frozen=True)
class Categories:
    """A label for each shape; `colours` maps labels to colours, in the legend's order."""

    name: str
    values: ArrayLike
    colours: dict[str, str] | None = None


@dataclass(frozen=True)
class Overlay:
    """Lines, outlines or markers drawn over the data, in the data's CRS."""

    name: str
    shapes: gpd.GeoSeries
    colour: str = "#222222"
    show: bool = True


@dataclass(frozen=True)
class Blocks:
    """Block outlines drawn over the data, in the data's CRS."""

    name: str
    shapes: gpd.GeoSeries
    show: bool = True


def draw_map(
    shapes: gpd.GeoSeries,
    layers: Sequence[Values | Categories],
    overlays: Sequence[Overlay | Blocks] = (),
    labels: ArrayLike | None = None,
) -> folium.Map:
    """Map `shapes`, coloured by one of `layers` at a time; `labels` name them in tooltips."""
    on_globe = shapes.crs is not None

    def features(series: gpd.GeoSeries) -> list[Any]:
        drawn = series.to_crs(4326) if on_globe else series
        return [json.loads(text) if text else None for text in shapely.to_geojson(drawn.array)]

    names = np.asarray(shapes.index if labels is None else labels)
    payload = {
        "globe": on_globe,
        "shapes": features(shapes),
        "labels": [str(name) for name in names],
        "layers": [_classed(layer) for layer in layers],
        "overlays": [
            {
                "name": overlay.name,
                "shapes": features(overlay.shapes),
                "colour": getattr(overlay, "colour", "#222222"),
                "show": overlay.show,
            }
            for overlay in overlays
        ],
    }
    leaflet = folium.Map(
        tiles=None,
        crs="EPSG3857" if on_globe else "Simple",
        prefer_canvas=True,
        minZoom=0 if on_globe else -20,
        maxZoom=22 if on_globe else 30,
        zoomSnap=0.25,
    )
    leaflet.default_js = [("leaflet", _data_uri("leaflet/leaflet.js", "text/javascript"))]
    leaflet.default_css = [
        ("leaflet_css", _data_uri("leaflet/leaflet.css", "text/css")),
        ("spatialel_css", _data_uri("map.css", "text/css")),
    ]
    leaflet.add_child(_Drawing(payload))
    return leaflet


def map_values(data: gpd.GeoDataFrame, column: str) -> folium.Map:
    """Map one column of `data`."""
    check_column(column, data.columns)
    numeric = pd.api.types.is_numeric_dtype(data[column])
    return draw_map(data.geometry, [(Values if numeric else Categories)(column, data[column])])


class _Drawing(folium.MacroElement):
    _template = Template("""
        {% macro script(this, kwargs) %}
        {{ this.code }}
        drawSpatialel({{ this._parent.get_name() }}, "{{ this.payload }}");
        {% endmacro %}
    """)

    def __init__(self, payload: dict[str, Any]) -> None:
        super().__init__()
        self.code = (ASSETS / "map.js").read_text(encoding="utf-8")
        self.payload = base64.b64encode(json.dumps(strict_json(payload)).encode()).decode()


def _classed(layer: Values | Categories) -> dict[str, Any]:
    """Each shape's class and tooltip text, and the legend."""
    if isinstance(layer, Categories):
        texts = pd.Series(np.asarray(layer.values)).astype(str)
        colours = layer.colours or dict(zip(texts.value_counts().index, DISTINCT, strict=False))
        classes = pd.Index(list(colours)).get_indexer(texts)
        legend = list(colours.items())
    else:
        values = np.asarray(layer.values, dtype=float)
        known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        edges = np.quantile(known, np.linspace(0, 1, 7))
        if layer.diverging:
            reach = np.quantile(np.abs(known), [1 / 3, 2 / 3, 1])
            edges = np.r_[-reach[::-1], 0, reach]
        classes = np.where(np.isfinite(values), np.searchsorted(edges[1:-1], values), -1)
        ranges = [f"{number(a)} to {number(b)}" for a, b in pairwise(edges)]
        legend = list(zip(ranges, DIVERGING if layer.diverging else SEQUENTIAL, strict=True))
        texts = pd.Series([number(value) for value in values])
    return {"name": layer.name, "classes": classes, "texts": texts.tolist(), "legend": legend}


@cache
def _data_uri(asset: str, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode((ASSETS / asset).read_bytes()).decode()}"
