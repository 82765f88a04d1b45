"""Dates and periods that are written as text. Nothing is guessed: 3/1/2020 has two readings."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

_NAMES = "january february march april may june july august september october november december"
MONTHS = {
    spelling: number
    for number, name in enumerate(_NAMES.split(), start=1)
    for spelling in (name, name[:3])
} | {"sept": 9}

_PARTS = {
    "Y": r"(?P<year>[12]\d{3})",
    "y": r"(?P<year>\d\d)",
    "m": r"(?P<month>\d\d?)",
    "b": r"(?P<month>[a-z]{3,9})\.?",
    "d": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "_": r"[-/., ]{0,2}",
    "/": r"[-/.]",
}
_CLOCK = (
    r"(?:(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<noon>[ap]m)?(?:z| ?utc|[-+]\d\d:?\d\d)?)?"
)


def _form(spelling: str) -> re.Pattern[str]:
    """A sign in braces is one of `_PARTS`. Any date may end with a time."""
    return re.compile(spelling.format(**_PARTS) + _CLOCK)


_CERTAIN = [
    *map(_form, ["{Y}{/}{m}{/}{d}", "{Y}{_}{b}{_}{d}", "{d}{_}{b}{_}{Y}", "{d}{_}{b}{_}{y}"]),
    *map(_form, ["{b}{_}{d},? {Y}", "{Y}(?:[-/]|{_}m){m}", "{m}[-/]{Y}", "{Y}{_}{b}"]),
    *map(_form, ["{b}{_}{Y}", "{b}-{y}", r"{Y}{_}w(?P<week>\d\d?)", "{Y}{_}[hs](?P<half>[12])"]),
    *map(_form, ["{Y}{_}q(?P<quarter>[1-4])", "q(?P<quarter>[1-4]){_}{Y}"]),
    _form("(?P<quarter>[1-4])q{_}{Y}"),
    _form("{Y}年{m}月(?:{d}日)?"),
    # With points, the day comes first wherever they are used.
    _form(r"{d}\. ?{m}\. ?{Y}"),
]
_MONTH_FIRST = [_form("{m}[-/]{d}[-/]{Y}"), _form("{m}/{d}/{y}")]
_DAY_FIRST = [_form("{d}[-/]{m}[-/]{Y}"), _form("{d}[/.]{m}[/.]{y}")]


def date_readings(texts: Iterable[object]) -> list[pd.DatetimeIndex]:
    """Each way to read all of `texts` as dates: none, one, or month first and then day first.

    A period, such as 2020Q2 or 2020-Jan, is its first day. Times are those on the clock, whatever
    their zone. A missing value stays missing.

    >>> [str(dates[0].date()) for dates in date_readings(["3/1/2020"])]
    ['2020-03-01', '2020-01-03']
    >>> len(date_readings(["3/1/2020", "3/25/2020"])), len(date_readings(["north"]))
    (1, 0)
    """
    codes, distinct = pd.factorize(pd.Series(texts, dtype=object))
    plain = [" ".join(str(text).lower().split()) for text in distinct]
    readings: list[list[datetime]] = []
    for forms in (_MONTH_FIRST, _DAY_FIRST):
        with suppress(ValueError):
            dates = [_date(text, [*_CERTAIN, *forms]) for text in plain]
            if dates and dates not in readings:
                readings.append(dates)
    return [pd.DatetimeIndex([*dates, None]).as_unit("us")[codes] for dates in readings]


def calendar_ranks(texts: Iterable[object]) -> np.ndarray | None:
    """The rank in time of each date, period or month's name, from 0; -1 for a missing value.

    None if they are not all such, or if their order turns on whether the day comes first.

    >>> calendar_ranks(["2020-Feb", "2020-Jan", "2019-Dec"]).tolist()
    [2, 1, 0]
    """
    labels = pd.Series(texts, dtype=object)
    months = labels.astype("str").str.lower().str.strip(". ").map(MONTHS)
    named = months.notna().any() and months.isna().equals(labels.isna())
    ranks = [pd.factorize(k, sort=True)[0] for k in ([months] if named else date_readings(labels))]
    return ranks[0] if ranks and np.array_equal(ranks[0], ranks[-1]) else None


def _date(text: str, forms: list[re.Pattern[str]]) -> datetime:
    found = next(filter(None, (form.fullmatch(text) for form in forms)), None)
    if found is None:
        raise ValueError(text)
    part = {name: value for name, value in found.groupdict().items() if value}
    year = int(part["year"])
    if year < 100:
        year += 2000 if year < 69 else 1900  # as in POSIX and R
    if "week" in part:
        return datetime.fromisocalendar(year, int(part["week"]), 1)
    first = 3 * int(part.get("quarter", 1)) + 6 * int(part.get("half", 1)) - 8
    month = MONTHS.get(part.get("month", "")) or int(part.get("month", first))
    hour = int(part.get("hour", 0))
    if "noon" in part:
        hour = hour % 12 + 12 * (part["noon"] == "pm")
    moment = datetime(year, month, int(part.get("day", 1)), hour, int(part.get("minute", 0)))
    return moment + timedelta(seconds=float(part.get("second", 0)))
