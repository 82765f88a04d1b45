"""The sample of a method that takes one column and no model."""

import re
from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np

from spatialel.core.errors import InputError, counted
from spatialel.core.notes import Notes
from spatialel.core.provenance import provenance
from spatialel.model.formula.parsing import build_formula
from spatialel.model.periods import View, panel_view, table_in_view, view_of
from spatialel.model.rows import named_column
from spatialel.model.sample import Sample, build_sample, with_text_names


@dataclass(frozen=True, eq=False)
class OneMap:
    """A `column` of `data` that holds one cross-section, and the `view` of a panel that gave it."""

    column: str
    data: gpd.GeoDataFrame
    view: View | None

    def sample(self, data: gpd.GeoDataFrame | None = None) -> Sample:
        """The rows with a value, among `data` if some have been dropped."""
        try:
            sample = column_sample(self.column, self.data if data is None else data)
        except InputError as error:
            if self.view is None:
                raise
            where = f"Looking at {self.view.caption} alone: {error.note.sentence}"
            raise InputError(where, error.note.remedy) from None
        if self.view is None or self.view.kind == "period":
            return sample
        return replace(sample, outcome_name=self.column)

    @property
    def caption(self) -> str:
        return "" if self.view is None else self.view.caption

    @property
    def settings(self) -> dict[str, Any]:
        return {} if self.view is None else {"period": self.view.period}


def one_map(column: str, data: gpd.GeoDataFrame, period: object, time: str | None) -> OneMap:
    """A cross-section as it is. Of a panel, one period, or each place's mean or change."""
    data = with_text_names(data)
    if (view := view_of(data, period, time)) is None:
        return OneMap(column, data, None)
    whole, values = column_sample(column, data), np.full(len(data), np.nan)
    values[whole.rows] = whole.outcome
    view = panel_view(view.panel, period, ~np.isnan(values))
    notes = view.notes(len(data))
    if view.kind == "period":
        table = table_in_view(data, view, [])
    else:
        column = column if column in data else whole.outcome_name
        table = table_in_view(data.assign(**{column: values}), view, [column])
        notes += _gap_notes(view, ~np.isnan(values[view.panel.rows]), int(table[column].count()))
        table = table[table[column].notna()]
    return OneMap(column, provenance(data).after(notes).attach(table, data), view)


def _gap_notes(view: View, known: np.ndarray, places_kept: int) -> Notes:
    panel, notes = view.panel, Notes()
    if lost := panel.place_count - places_kept:
        why = "in any period" if view.kind == "mean" else "at one end of the change"
        notes.add("rows_dropped", f"Dropped {counted(lost, 'place')} with no value {why}.")
    cells = np.unique(np.c_[panel.places, panel.periods][known], axis=0)
    seen = np.bincount(cells[:, 0])
    short = int(((seen > 0) & (seen < len(np.unique(cells[:, 1])))).sum())
    if view.kind == "mean" and short:
        notes.add(
            "mean_of_fewer_periods",
            f"The mean is over fewer periods for {counted(short, 'place')}, so a trend over time "
            "can set those apart.",
        )
    return notes


def column_sample(column: str, data: gpd.GeoDataFrame) -> Sample:
    """The rows with a value of `column`, which is a name, "log(a / b)" or "price ~ 1"."""
    data = with_text_names(data)
    try:
        name = named_column(column, data)
    except InputError:
        if not isinstance(column, str) or re.fullmatch(r"[\w .]*", column):
            raise
    else:
        return build_sample(build_formula(name), data)
    outcome, _, rest = column.partition("~")
    if rest.strip() not in ("", "1"):
        raise InputError(f"Give one column, or a term such as log(y), not a model: {column!r}.")
    # Outside brackets, | would start the fixed effects.
    return build_sample(f"({outcome}) ~ 1" if "|" in outcome else f"{outcome.strip()} ~ 1", data)
