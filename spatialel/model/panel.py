"""Panels: the same places in several periods, and what can go wrong in them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, counted
from spatialel.core.notes import Note
from spatialel.model.rows import group_codes
from spatialel.space.locations import centroids

# What a column must do to be taken for the period unasked. All three are judgements: the share of
# rows whose place has others, of rows that are their place's only one in the period, and of the
# places times periods that have a row.
_REPEATED, _DISTINCT, _FILLED = 0.5, 0.95, 0.3
_TIME_WORDS = (
    "year|yr|period|time|date|month|quarter|qtr|week|day|wave|round|decade|season"
    "|jahr|ann[eé]e|anno|a[nñ]o"
)
_TIME_NAME = re.compile(rf"t|{_TIME_WORDS}", re.IGNORECASE)
_TIME_IN_NAME = re.compile(rf"(?<![a-z])(?:{_TIME_WORDS})(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Panel:
    """Each row's place and period, as codes from 0. Rows at one location are one place.

    `time` is the column of the periods and `labels` its values, which are in time order if
    `ordered`. `place_column` is a column that names the places, if the data have one.
    """

    time: str
    places: np.ndarray
    periods: np.ndarray
    labels: pd.Index
    ordered: bool
    place_column: str | None

    @property
    def place_count(self) -> int:
        return int(self.places.max()) + 1

    @property
    def repeated(self) -> bool:
        """Whether places are seen more than once; if not, these are repeated cross-sections."""
        return _mostly_repeated(self.places)

    @property
    def balanced(self) -> bool:
        """Whether each place has one row in each period."""
        cells = self.place_count * len(self.labels)
        return len(self.places) == cells == _cells(self.places, self.periods)

    def rows_by_period(self) -> list[np.ndarray]:
        """The positions of each period's rows."""
        order = np.argsort(self.periods, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.periods))[:-1])

    def label(self, period: int) -> str:
        """A period as people write it: 2016, not 2016.0 or 2016-01-01 00:00:00."""
        return str(self.labels[period]).removesuffix(".0").removesuffix(" 00:00:00")

    def note(self) -> Note:
        periods = f"{counted(len(self.labels), 'period')} of {self.time!r}"
        if not self.repeated:
            return Note("panel", f"The rows fall in {periods}; few places are seen twice.")
        kind = "a balanced" if self.balanced else "an unbalanced"
        return Note(
            "panel", f"The data are {kind} panel: {self.place_count:,} places in {periods}."
        )


def place_codes(xy: np.ndarray) -> np.ndarray:
    """Codes from 0 for the distinct locations, in the order of their first rows."""
    return group_codes(pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1]}), ["x", "y"])


def find_panel(
    table: pd.DataFrame, xy: np.ndarray, time: str | None = None, favoured: Sequence[str] = ()
) -> Panel | None:
    """The panel whose periods are in `time`; without `time`, the panel that the rows form, if any.

    Unasked, a period needs a name such as year or wave, or dates or years as its values. So
    households numbered within villages are no panel. `favoured` columns are tried first.
    """
    places = place_codes(xy)
    if time is None and not _mostly_repeated(places):
        return None
    names = [name for name in dict.fromkeys([*favoured, *table.columns]) if isinstance(name, str)]
    names = [name for name in names if table[name].dtype != "geometry"]
    if time is None and (time := _time_column(table, names, places)) is None:
        return None
    try:
        periods, labels, ordered = _periods(table[time])
    except TypeError:
        raise InputError(f"The periods in {time!r} must be numbers, dates or text.") from None
    return Panel(time, places, periods, labels, ordered, _place_column(table, names, places))


def panel_of(data: gpd.GeoDataFrame, time: str | None = None) -> Panel | None:
    """`find_panel` for a whole table, whose rows may lack a location."""
    return find_panel(data, centroids(data.geometry), time)


def looks_like_time(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(name) or _TIME_IN_NAME.search(name))


def first_treated(panel: Panel, treatment: np.ndarray) -> np.ndarray:
    """The periods in which places start a treatment, if no one date fits them all; else none.

    A treatment is zero and then not, for good, in nine of ten places where it changes: a
    judgement, which keeps other columns of 0s and 1s out.
    """
    on, count, never = treatment != 0, panel.place_count, len(panel.labels)
    first_on, last_off = np.full(count, never), np.full(count, -1)
    np.minimum.at(first_on, panel.places[on], panel.periods[on])
    np.maximum.at(last_off, panel.places[~on], panel.periods[~on])
    changing = (first_on < never) & (last_off >= 0)
    starting = changing & (last_off < first_on)
    if starting.sum() < max(0.9 * changing.sum(), 2):
        return np.empty(0, dtype=int)
    # A place with gaps may have started at any time since it was last seen untreated.
    one_date = last_off[starting].max() < first_on[starting].min()
    return np.empty(0, dtype=int) if one_date else np.unique(first_on[starting])


def _mostly_repeated(places: np.ndarray) -> bool:
    return bool((np.bincount(places)[places] > 1).mean() >= _REPEATED)


def _cells(places: np.ndarray, periods: np.ndarray) -> int:
    return len(pd.unique(places * (periods.max() + 1) + periods))


def _time_column(table: pd.DataFrame, names: list[str], places: np.ndarray) -> str | None:
    scores: dict[str, tuple[bool, bool]] = {}
    count = int(places.max()) + 1
    for name in names:
        column = table[name]
        if not (looks_like_time(name) or _holds_times(column)) or column.isna().any():
            continue
        try:
            periods = _periods(column)[0]
        except TypeError:
            continue
        cells, plainly = _cells(places, periods), bool(_TIME_NAME.fullmatch(name))
        distinct = cells >= _DISTINCT * len(places)
        filled = cells >= _FILLED * count * (periods.max() + 1)
        if cells >= (1 + _REPEATED / 2) * count and filled and (distinct or plainly):
            scores[name] = distinct, plainly
    return max(scores, key=scores.__getitem__, default=None)


def _holds_times(column: pd.Series) -> bool:
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if column.dtype.kind not in "iuf" or column.isna().any():
        return False
    return bool(column.min() >= 1800 and column.max() <= 2100 and (column % 1 == 0).all())


def _periods(column: pd.Series) -> tuple[np.ndarray, pd.Index, bool]:
    """Codes in time order, their labels, and whether that order is known."""
    codes, labels = pd.factorize(column, sort=True, use_na_sentinel=False)
    labels = pd.Index(labels)
    text = labels.astype(str)
    if getattr(column.dtype, "ordered", False) or column.dtype.kind in "biufM":
        return codes, labels, True
    keys = pd.to_numeric(text, errors="coerce")
    if keys.isna().any():
        # Such as 2016Q1 or 2016-03, which sort as text if all are written alike.
        dated = text.str.match(r"\d{4}\D").all() and text.str.len().nunique() == 1
        if not dated:
            return codes, labels, False
        keys = text
    order = keys.argsort()
    return np.argsort(order)[codes], labels[order], True


def _place_column(table: pd.DataFrame, names: list[str], places: np.ndarray) -> str | None:
    count = int(places.max()) + 1
    for name in names:
        column = table[name]
        if column.isna().any() or (column.dtype.kind == "f" and (column % 1 != 0).any()):
            continue
        try:
            codes, labels = pd.factorize(column)
        except TypeError:
            continue
        if len(labels) == count and np.array_equal(codes, places):
            return name
    return None
