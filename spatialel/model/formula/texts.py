"""The functions of text and of dates that a formula may call."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from spatialel.core.errors import check_count
from spatialel.io.dates import date_readings
from spatialel.io.keys import key_texts

MAX_TEXT = 1000


def is_date(value: Any) -> bool:
    return isinstance(value, pd.Timestamp) or (
        isinstance(value, pd.Series) and value.dtype.kind == "M"
    )


def as_text(value: Any) -> Any:
    """A column or one value as text. A whole number has no decimals, and a date is ISO's."""
    if not isinstance(value, pd.Series):
        if not isinstance(value, (str, int, float, pd.Timestamp)):
            raise TypeError("it takes a column or one value")
        return value if isinstance(value, str) else as_text(pd.Series([value])).iloc[0]
    if value.dtype.kind == "f":
        return key_texts(value).set_axis(value.index)
    return value.astype("str")


def on_dates(function: Callable[..., Any], values: Sequence[Any]) -> Any:
    """`function` of the `values` as dates, or None if they are not all dates.

    Text such as 3/1/2020 has two readings, and is refused unless both give the same answer.
    """
    columns = {k: pd.Series(as_text(value)) for k, value in enumerate(values) if not is_date(value)}
    if not columns:
        return function(*values)
    texts, answers = pd.concat(columns), []
    for reading in date_readings(texts):
        dates, dated = pd.Series(reading, texts.index), list(values)
        for k in columns:
            dated[k] = dates.loc[k] if isinstance(values[k], pd.Series) else dates.loc[k].iloc[0]
        answers.append(function(*dated))
    if answers and not pd.Series(answers[0]).equals(pd.Series(answers[-1])):
        raise ValueError(
            "its dates could have the month or the day first. Say which, as in "
            "as.Date(date, '%m/%d/%Y'), and write a single date as '2020-03-01'"
        )
    return answers[0] if answers else None


def not_dates(*values: Any) -> ValueError:
    texts = pd.concat([pd.Series(as_text(value)) for value in values]).dropna().unique()
    odd = next((text for text in texts[:5000] if not date_readings([text])), None)
    cause = "its dates are not all written alike" if odd is None else f"{odd[:40]!r} is no date"
    return ValueError(f"{cause}. as.Date(date, '%m/%d/%Y') leaves what has another form missing")


def _of_dates(function: Callable[[Any], Any], values: Any) -> Any:
    if (answer := on_dates(function, [values])) is None:
        raise not_dates(values)
    return answer


def _as_date(values: Any, format: str | None = None) -> Any:
    if format is None or is_date(values):
        return _of_dates(lambda dates: dates, values)
    if not isinstance(format, str) or "%" not in format:
        raise TypeError("its format is text such as '%d/%m/%Y'")
    return pd.to_datetime(as_text(values), format=format, errors="coerce")


def _date_part(part: str, values: Any) -> Any:
    return _of_dates(lambda dates: getattr(getattr(dates, "dt", dates), part), values)


def _strings(values: Any) -> Any:
    if not isinstance(values, pd.Series):
        raise TypeError("it needs a column of the data")
    return as_text(values).str


def _count(name: str, value: Any, least: int = 1) -> int:
    whole = isinstance(value, float) and value.is_integer()
    return check_count(name, int(value) if whole else value, least, MAX_TEXT)


def _substr(values: Any, start: Any, stop: Any) -> pd.Series:
    """As in R: from 1, with both ends included. Either end may be a column."""
    texts = _strings(values)[:]
    ends = pd.DataFrame({"start": start, "stop": stop}, texts.index).astype(float)
    parts = pd.Series(np.nan, texts.index, dtype="str")
    for (first, last), rows in ends.groupby(["start", "stop"]).indices.items():
        parts.iloc[rows] = texts.iloc[rows].str[max(int(first) - 1, 0) : max(int(last), 0)]
    return parts.mask(parts == "")


def _word(values: Any, place: Any = 1, *, sep: str | None = None) -> pd.Series:
    place = _count("word's place", place, -MAX_TEXT)
    if place == 0 or not (sep is None or isinstance(sep, str)):
        raise TypeError("write it as word(a, 1), or word(a, -1, sep='-') for the last")
    words = _strings(values).split(sep, regex=False).str.get(place - (place > 0))
    return words.astype("str").str.strip()


def _paste(*parts: Any) -> Any:
    texts = [as_text(part) for part in parts]
    if sum(pd.Series(text, dtype="str").str.len().max() for text in texts) > MAX_TEXT:
        raise ValueError(f"its text would be longer than {MAX_TEXT:,} characters")
    return sum(texts[1:], texts[0]) if texts else ""


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "as.Date": _as_date,
    **{part: partial(_date_part, part) for part in ("year", "quarter", "month", "day")},
    "as.character": as_text,
    "substr": _substr,
    "word": _word,
    "nchar": lambda values: _strings(values).len(),
    "zfill": lambda values, width: _strings(values).zfill(_count("zfill's width", width)),
    "paste0": _paste,
}
