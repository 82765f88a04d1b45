"""Tables whose rows are in order: a plain table, or periods as rows and regions as columns."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.errors import (
    InputError,
    check_column,
    check_count,
    check_flags,
    counted,
    listing,
)
from spatialel.core.notes import Note, Notes
from spatialel.methods.penalized_el.columns import numbers
from spatialel.methods.penalized_el.table import MIN_ROWS, Table, complete_rows
from spatialel.space.labels import row_labels


@dataclass(frozen=True)
class Steps:
    """What is done to the rows, in this order: growth, relative, means over runs."""

    growth: bool = False
    relative: bool = False
    run: int = 1

    def __post_init__(self) -> None:
        check_count("run", self.run)
        check_flags(growth=self.growth, relative=self.relative)


def plain_table(frame: pd.DataFrame, names: list[str], steps: Steps) -> Table:
    """The rows of `frame` as they are."""
    values = _measured(numbers(frame, names), names, steps)
    keep, notes = complete_rows(values, names, "row")
    return _in_runs(values[keep], names, steps, notes, "row", column_noun="column")


def regions_as_columns(
    frame: pd.DataFrame, periods: list[str], label: str | None, steps: Steps
) -> Table:
    """Turn a table with a row for each region on its side."""
    if steps.growth and len(periods) <= MIN_ROWS:
        raise InputError(
            f"Too few periods: {len(periods)}. Growth runs from one to the next, so it needs at "
            f"least {MIN_ROWS + 1}."
        )
    names = np.array(_region_names(frame, label), dtype=object)
    values = _measured(numbers(frame, periods).T, list(names), steps)
    ends = np.array(periods[1:] if steps.growth else periods)
    empty = np.isnan(values).all(axis=1)
    values = values[~empty]
    whole = ~np.isnan(values).any(axis=0)
    notes = [
        Note("rows_dropped", f"Dropped {counted(len(lost), noun)} with {why}: {listing(lost)}.")
        for lost, noun, why in (
            (ends[empty], "period", "no values"),
            (names[~whole], "region", "a missing or infinite value"),
        )
        if len(lost)
    ]
    if not whole.any():
        raise InputError("No region has a value in every period. Choose fewer periods.")
    return _in_runs(
        values[:, whole],
        list(names[whole]),
        steps,
        Notes(notes),
        "period",
        column_noun="region",
        shapes=frame[whole] if isinstance(frame, gpd.GeoDataFrame) else None,
    )


def _measured(values: np.ndarray, names: list[str], steps: Steps) -> np.ndarray:
    if not steps.growth:
        return values
    if (negative := (values <= 0).any(axis=0)).any():
        raise InputError(
            "Growth is the change in the logarithm, which needs positive values, but there are "
            f"others for {listing(np.array(names)[negative])}. Turn growth off, or leave them out."
        )
    return _without_noise(np.log(values[1:] / values[:-1]), 1.0)


def _without_noise(differences: np.ndarray, scale: float | np.ndarray) -> np.ndarray:
    """Flatten the columns that vary only by the rounding of numbers as large as `scale`."""
    for level in (np.fmax.reduce(differences, axis=0, initial=-np.inf), 0.0):
        flat = ~(np.abs(differences - level) > 1e-14 * scale).any(axis=0)
        differences = np.where(flat & ~np.isnan(differences), level, differences)
    return differences


def _in_runs(
    values: np.ndarray, names: list[str], steps: Steps, notes: Notes, noun: str, **rest: Any
) -> Table:
    if steps.growth:
        notes.add(
            "growth",
            f"Growth is the change in the natural logarithm from one {noun} to the next: 0.01 is "
            "about 1%.",
        )
    if steps.relative:
        if len(names) < 2:
            raise InputError(f"relative needs at least two {rest['column_noun']}s to compare.")
        size = np.abs(values).max(axis=1, keepdims=True)
        values = _without_noise(values - values.mean(axis=1, keepdims=True), size)
        notes.add(
            "relative",
            f"Each value is taken relative to its {noun}'s unweighted mean over the "
            f"{counted(len(names), rest['column_noun'])}.",
        )
    n = len(values)
    count = n // steps.run
    if steps.run > 1 and count:
        lengths = " or ".join(map(str, sorted({n // count, -(-n // count)})))
        notes.add(
            "runs", f"The {n:,} {noun}s were averaged in {counted(count, 'run')} of {lengths}."
        )
    return Table(
        values=values,
        names=tuple(names),
        group_of=np.arange(n) * count // max(n, 1),
        neighbors=np.arange(count - 1)[:, None] + [0, 1],
        row_noun="run" if steps.run > 1 else noun,
        notes=tuple(notes),
        **rest,
    )


def _region_names(frame: pd.DataFrame, label: str | None) -> list[str]:
    """Distinct names, from the column `label` or as the rows are named elsewhere."""
    if label is not None:
        check_column(label, frame.columns)
    names = pd.Series(
        [str(name) for name in (row_labels(frame) if label is None else frame[label])]
    )
    while (again := names.duplicated(keep=False)).any():
        repeat = (names.groupby(names).cumcount() + 1).astype(str)
        names = names.where(~again, names + " (" + repeat + ")")
    return list(names)
