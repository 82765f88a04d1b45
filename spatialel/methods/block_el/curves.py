"""The profile curve of one parameter, the joint region of two, and intervals by block size."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from spatialel.core import progress
from spatialel.core.errors import ConvergenceError, InputError
from spatialel.methods.block_el.inference import Inference, Row
from spatialel.methods.block_el.profiles import Path, Profile
from spatialel.methods.functions import Function
from spatialel.space.blocks.lattice_blocks import LatticeBlocks
from spatialel.space.blocks.lattice_layouts import BoxLayout
from spatialel.space.blocks.windows import Windows

_CURVE_POINTS = 21
# A region is traced on a grid of this many steps to the Wald radius, for up to four such radii.
_STEPS, _RADII = 10, 4


def unless_stuck(compute: Callable[..., float], *arguments: object) -> float:
    """NaN where the solver does not converge."""
    try:
        return compute(*arguments)
    except ConvergenceError:
        return np.nan


def limits(row: Row, level: float) -> tuple[float, float]:
    """The row's interval; NaN where the solver does not converge."""
    try:
        return row.curve.interval(row.critical_value(level))
    except ConvergenceError:
        return np.nan, np.nan


def profile_curve(row: Row, level: float) -> pd.DataFrame:
    """The statistic and its p-value from a little below the interval to a little above."""
    if row.null is None:
        raise InputError(f"The constraint fixes {row.name!r}, so it has no profile.")
    curve, centre = row.curve, row.curve.estimate
    reaches = np.abs(np.subtract(limits(row, level), centre))
    known = reaches[np.isfinite(reaches) & (reaches > 0)]
    unit = np.sqrt(curve.covariance[0, 0]) if isinstance(curve, Profile) else curve.unit
    reaches[~np.isfinite(reaches) | (reaches == 0)] = 2 * known.max() if len(known) else 10 * unit
    values, statistics = [], []
    for end in np.clip(centre + 1.25 * reaches * [-1, 1], *row.edges):
        statistic = (
            partial(curve.statistic, path=[]) if isinstance(curve, Profile) else curve.statistic
        )
        outward = np.linspace(centre, end, _CURVE_POINTS)
        values += list(outward)
        statistics += [unless_stuck(statistic, value) for value in outward]
    table = pd.DataFrame({"value": values, "statistic": statistics})
    table["p_value"] = table["statistic"].map(row.null.p_value)
    return table.drop_duplicates("value").sort_values("value", ignore_index=True)


def joint_region(
    inference: Inference, functions: Sequence[Function], levels: Sequence[float]
) -> pd.DataFrame:
    """Points along the outline of the EL region and of the Wald ellipse, at each level."""
    from contourpy import contour_generator

    profile = inference.profile(functions)
    if profile.pinned:
        raise InputError(
            "A joint region needs two different parameters that are both free to move."
        )
    null = inference.null(profile)
    radii = {level: np.sqrt(null.critical_value(1 - level)) for level in levels}
    radii = {level: radius for level, radius in radii.items() if np.isfinite(radius)}
    columns = ["kind", "level", "piece", "x", "y"]
    if not radii:
        return pd.DataFrame(columns=columns)
    # In these coordinates the Wald ellipse is a circle, however thin it is on the page.
    axes = np.linalg.cholesky(profile.covariance).T
    ticks = np.arange(-_STEPS * _RADII, _STEPS * _RADII + 1) * max(radii.values()) / _STEPS
    nodes = profile.estimates + np.dstack(np.meshgrid(ticks, ticks)) @ axes
    heights = _flood(profile, nodes, max(radii.values()))
    contours = contour_generator(nodes[..., 0], nodes[..., 1], np.ma.masked_invalid(heights))
    angles = np.linspace(0, 2 * np.pi, 73)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    points = []
    for level, radius in radii.items():
        ellipse = profile.estimates + radius * circle @ axes
        outlines: dict[str, Any] = {"EL": contours.lines(radius), "Wald": [ellipse]}
        for kind, lines in outlines.items():
            points += [(kind, level, i, *xy) for i, line in enumerate(lines) for xy in line]
    return pd.DataFrame(points, columns=columns)


def _flood(profile: Profile, nodes: np.ndarray, radius: float) -> np.ndarray:
    """The statistic's square root at the nodes inside the region, and on a rim around it."""
    heights = np.full(nodes.shape[:2], np.nan)
    centre = (len(nodes) // 2, len(nodes) // 2)
    waiting, seen = deque([centre]), {centre}
    path: Path = []
    while waiting:
        progress.report(len(seen) / (len(seen) + 4 * _STEPS**2), "Tracing the region")
        i, j = node = waiting.popleft()
        height = np.sqrt(unless_stuck(profile.statistic, nodes[node], path))
        heights[node] = np.minimum(height, 3 * radius)
        if height <= radius:
            around = set(product(range(i - 1, i + 2), range(j - 1, j + 2))) - seen
            waiting.extend(sorted(n for n in around if 0 <= min(n) <= max(n) < len(nodes)))
            seen |= around
    return heights


def by_block_size(
    inference: Inference, function: Function, sizes: Sequence[Any] | None, level: float
) -> pd.DataFrame:
    """The interval at each size. Default sizes that leave too few blocks are left out."""
    plan, layout = inference.plan, inference.blocking.layout
    blocks = plan.blocks
    schemes: list[Windows | LatticeBlocks]
    if isinstance(blocks, Windows):
        schemes = [replace(blocks, side=s) for s in sizes or sorted({0.3, 0.4, 0.7, blocks.side})]
    elif isinstance(blocks, LatticeBlocks) and (isinstance(layout, BoxLayout) or sizes):
        usual = np.rint(getattr(layout, "size", 1) * np.array([0.3, 0.5, 0.75, 1, 1.25, 1.6]))
        schemes = [replace(blocks, size=s) for s in sizes or np.unique(usual.clip(1).astype(int))]
    else:
        raise InputError("Only windows and blocks cut from a lattice have a size to vary.")
    lines = []
    for i, scheme in enumerate(schemes):
        try:
            with progress.stage(i / len(schemes), (i + 1) / len(schemes)):
                other = Inference(inference.fit, replace(plan, blocks=scheme))
                row = other.row(function)
        except (InputError, ConvergenceError):
            if sizes:
                raise
            continue
        size = scheme.side if isinstance(scheme, Windows) else scheme.size
        lines.append((size, len(other.blocking), row.curve.estimate, *limits(row, level)))
    columns = ["size", "blocks", "estimate", "lower", "upper"]
    return pd.DataFrame(lines, columns=columns).set_index("size")
