"""The arrays of marks.py as SVG, as assets/map_canvas.js paints them on a screen."""

import base64
import io
from collections import defaultdict
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from PIL import Image, ImageColor

from spatialel.plot.maps.marks import DOT, LINE, RING, Marks
from spatialel.plot.palette import DARK_GREY, WHITE

MAX_EDGED_SHAPES = 1000


@dataclass(frozen=True, eq=False)
class Window:
    """A page of `width` by `height` points around `centre`, with `zoom` points to a frame unit."""

    centre: np.ndarray
    zoom: float
    width: float
    height: float

    def points(self, xy: np.ndarray) -> np.ndarray:
        return (xy - self.centre) * [self.zoom, -self.zoom] + [self.width / 2, self.height / 2]


def paths(
    arrays: dict[str, Any], window: Window, kinds: tuple[int, ...] = (LINE, RING)
) -> dict[int, str]:
    """The path of each owner's lines and rings, less those that lie off the page."""
    found: dict[int, str] = defaultdict(str)
    runs = np.split(window.points(arrays["xy"]).round(2), np.cumsum(arrays["lengths"])[:-1])
    for xy, owner, kind in zip(runs, arrays["owners"], arrays["kinds"], strict=False):
        if (
            kind in kinds
            and xy.max(axis=0).min() > 0
            and (xy.min(axis=0) < [window.width, window.height]).all()
        ):
            found[owner] += (
                "M" + " ".join(map(str, xy.ravel().tolist())) + ("Z" if kind == RING else "")
            )
    return found


def dots(arrays: dict[str, Any], window: Window) -> tuple[np.ndarray, np.ndarray]:
    """The dots' places on the page, and their owners."""
    is_dot = arrays["kinds"] == DOT
    firsts = np.cumsum(arrays["lengths"]) - arrays["lengths"]
    return window.points(arrays["xy"][firsts[is_dot]]), arrays["owners"][is_dot]


def data_marks(marks: Marks, layer: dict[str, Any], window: Window) -> list[str]:
    """The data in the colours of `layer`."""
    colours = [escape(colour) for _, colour in layer["legend"]]
    if "surface" in layer:
        bands = paths(layer["surface"], window)
        veils = paths(layer["veil"], window).values() if "veil" in layer else []
        return [_area(path, colours[band], colours[band]) for band, path in bands.items()] + [
            f'<path d="{path}" fill="{WHITE}" fill-opacity="0.53"/>' for path in veils
        ]
    if marks.is_image:
        return [_image(marks.arrays, layer, window)]
    classes, areas = layer["classes"], paths(marks.arrays, window, (RING,))
    edge = DARK_GREY if len(areas) <= MAX_EDGED_SHAPES else None
    parts = [
        _area(path, colours[classes[row]], edge or colours[classes[row]])
        for row, path in areas.items()
    ]
    for row, path in paths(marks.arrays, window, (LINE,)).items():
        parts.append(
            f'<path d="{path}" fill="none" stroke="{colours[classes[row]]}" stroke-width="1.5"/>'
        )
    xy, rows = dots(marks.arrays, window)
    if len(rows):
        middle = np.diff(np.quantile(xy, [0.25, 0.75], axis=0), axis=0).prod()
        radius = np.clip(np.sqrt(middle / len(rows)) or 4, 0.6, 4)
        style = f'r="{radius:.2f}"'
        if radius > 2:
            style += f' stroke="{DARK_GREY}" stroke-width="0.25"'
        # Backwards, since the rows outside a sampling region come last and belong underneath.
        parts += [
            f'<circle cx="{x:.2f}" cy="{y:.2f}" fill="{colours[classes[row]]}" {style}/>'
            for (x, y), row in zip(xy[::-1], rows[::-1], strict=True)
        ]
    return parts


def _area(path: str, colour: str, edge: str) -> str:
    return f'<path d="{path}" fill="{colour}" stroke="{edge}" stroke-width="0.2"/>'


def _image(arrays: dict[str, Any], layer: dict[str, Any], window: Window) -> str:
    width, height = arrays["width"], arrays["height"]
    palette = np.zeros((256, 4), np.uint8)
    for k, (_, colour) in enumerate(layer["legend"]):
        palette[k] = ImageColor.getcolor(colour, "RGBA")
    png = io.BytesIO()
    Image.fromarray(palette[layer["classes"]].reshape(height, width, 4)).save(png, "png")
    grid = np.reshape(arrays["grid"], (3, 2))
    steps = grid[:2] * [window.zoom, -window.zoom]
    matrix = " ".join(map(str, [*steps.ravel().tolist(), *window.points(grid[2]).tolist()]))
    return (
        f'<image x="-0.5" y="-0.5" width="{width}" height="{height}" transform="matrix({matrix})" '
        'image-rendering="optimizeSpeed" style="image-rendering:pixelated" '
        f'href="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"/>'
    )
