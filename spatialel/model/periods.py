"""What of a panel is looked at: one period, each place's mean, or each place's change."""

from dataclasses import dataclass
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, counted, listing
from spatialel.core.notes import Notes, Remedy
from spatialel.model.panel import Panel, panel_of
from spatialel.model.time_order import period_text

MEAN, CHANGE = "mean", "change"
SAME, CHANGED = "the same", "changed"


@dataclass(frozen=True, eq=False)
class View:
    """`rows` are positions in the table. A change is from the rows `before` to those.

    `period` is the argument that asks for this view again, and `caption` names it for a reader.
    """

    panel: Panel
    kind: Literal["period", "mean", "change"]
    period: str
    caption: str
    rows: np.ndarray
    before: np.ndarray | None = None

    def notes(self, table_rows: int) -> Notes:
        """For an analysis of this view of a table with so many rows."""
        used = f"Only {self.caption}" if self.kind == "period" else f"Each place's {self.caption}"
        other = Remedy("Choose another with period.", "Choose another at the top of the page.")
        notes = Notes()
        notes.add(
            "one_period", f"{used} is analysed, of {len(self.panel.labels):,} periods.", other
        )
        if lost := table_rows - len(self.panel.rows):
            notes.add("rows_dropped", f"Dropped {counted(lost, 'row')} with no location or period.")
        return notes

    def by_place(self, column: pd.Series, places: np.ndarray) -> pd.Series:
        """One value for each code of `places`; a missing one where the view has none."""
        now = typical(column, places, self.rows)
        if self.before is None:
            return now
        then = typical(column, places, self.before)
        if has_mean(column):
            return now - then
        known = now.notna() & then.notna()
        return (now[known] == then[known]).map({True: SAME, False: CHANGED}).reindex(now.index)


def view_of(
    data: gpd.GeoDataFrame,
    period: object = None,
    time: str | None = None,
    known: np.ndarray | None = None,
) -> View | None:
    """The view that `period` asks for; None for a cross-section, of which none can be asked."""
    if (panel := panel_of(data, time)) is not None:
        return panel_view(panel, period, known)
    if period is None:
        return None
    raise InputError(
        f"These data have no periods, so there is no period {period!r} to show.",
        Remedy("Leave out period, or name the column of periods with time.", ""),
    )


def panel_view(panel: Panel, period: object = None, known: np.ndarray | None = None) -> View:
    """By default the last period. Periods in which no row is `known` do not count as an end."""
    rows, seen = panel.rows, panel.periods
    if known is not None and known[rows].any():
        seen = seen[known[rows]]
    first, last = int(seen.min()), int(seen.max())
    labels = [panel.label(code) for code in range(len(panel.labels))]
    asked = labels[last] if period is None else period_text(period)
    if asked in labels:
        chosen = rows[panel.periods == labels.index(asked)]
        return View(panel, "period", asked, panel.caption(labels.index(asked)), chosen)
    span = f"{labels[first]} to {labels[last]}"
    if asked == MEAN:
        over = span if panel.ordered else f"all periods of {panel.time}"
        return View(panel, "mean", MEAN, f"mean over {over}", rows)
    if asked != CHANGE:
        raise InputError(
            f"There is no period {period!r} of {panel.time}. Choose {MEAN!r}, {CHANGE!r} or one "
            f"of {listing(labels, 12)}."
        )
    if not panel.ordered:
        raise InputError(
            f"The order of the periods of {panel.time} is not known, so there is no first and "
            "last to take a change between. Write them as numbers or dates."
        )
    if first == last:
        raise InputError(f"There are values for {labels[last]} only, so there is no change.")
    ends = (rows[panel.periods == end] for end in (last, first))
    return View(panel, "change", CHANGE, f"change from {span}", *ends)


def has_mean(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def typical(column: pd.Series, places: np.ndarray, rows: np.ndarray) -> pd.Series:
    """For each code of `places`, the mean among `rows`, or the commonest of other values."""
    values, codes = column.iloc[rows].reset_index(drop=True), places[rows]
    everywhere = pd.RangeIndex(int(places.max()) + 1)
    if has_mean(values):
        numbers = pd.Series(values.to_numpy(dtype=float, na_value=np.nan))
        return numbers.groupby(codes).mean().reindex(everywhere)
    if values.dtype == object:
        values = values.map(str, na_action="ignore")
    # Sorted, so that a tie is broken alike in any order of the rows.
    kinds, labels = pd.factorize(values, sort=True)
    pairs = pd.DataFrame({"place": codes, "kind": kinds})[kinds >= 0]
    counts = pairs.groupby(["place", "kind"]).size().sort_values(ascending=False, kind="stable")
    best = counts.index.to_frame(index=False).drop_duplicates("place")
    return pd.Series(labels.take(best["kind"]), best["place"].to_numpy()).reindex(everywhere)


def table_in_view(data: gpd.GeoDataFrame, view: View, columns: list[str]) -> gpd.GeoDataFrame:
    """A period's rows; or a row for each place, in which `columns` hold its mean or change."""
    if view.kind == "period":
        return data.iloc[view.rows]
    panel = view.panel
    places = np.zeros(len(data), dtype=int)
    places[panel.rows] = panel.places
    # A place stands under the label of its latest row, as it would in the last period alone.
    latest = np.lexsort((panel.periods, panel.places))[np.cumsum(np.bincount(panel.places)) - 1]
    order = np.argsort(latest)
    table = data.iloc[panel.rows[latest[order]]].copy(deep=False)
    for name in columns:
        table[name] = view.by_place(data[name], places).array.take(order)
    return table
