"""Comparisons and logic with three values, as in R: true, false and missing."""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from spatialel.io.dates import calendar_ranks, date_readings
from spatialel.model.formula.functions import is_gap, kind_of, truth
from spatialel.model.formula.texts import as_text, not_dates, on_dates


def combined(decisive: int, left: Any, right: Any) -> Any:
    """`|` if `decisive` is 1, and `&` if it is 0: one such side settles it, whatever the other."""
    left, right = truth(left), truth(right)
    both = (np.maximum if decisive else np.minimum)(left, right)
    settled = (left == decisive) | (right == decisive)
    if isinstance(both, pd.Series):
        return both.mask(settled, decisive)
    return float(decisive) if settled else both


def compared(test: Callable[..., Any], left: Any, right: Any) -> Any:
    """A comparison that is missing wherever one of its sides is. Dates follow the calendar."""
    if is_gap(left) or is_gap(right):
        raise TypeError("nothing compares with a missing value. Test for one with is.na(a)")
    kinds = {kind_of(left), kind_of(right)}
    if kinds == {"number", "date"}:
        raise TypeError("it compares a date with a number. Write '2020-03-01', or year(date)")
    if kinds == {"number", "text"}:
        raise TypeError("it compares text with a number. Put text in quotes, and numbers without")
    if "date" in kinds or ("text" in kinds and not (_is_ranked(left) or _is_ranked(right))):
        return _compared_as_text(test, left, right, "date" in kinds)
    return _with_gaps(test, left, right)


def among(values: Any, choices: Any) -> Any:
    """As in R, a missing value is not among any choices but NA."""
    if not isinstance(choices, list) or not choices:
        raise TypeError("list the values, as in I(k %in% c(1, 2))")
    found = (
        pd.isna(values) if is_gap(choice) else compared(operator.eq, values, choice) == 1
        for choice in choices
    )
    return truth(reduce(operator.or_, found))


def _compared_as_text(test: Callable[..., Any], left: Any, right: Any, dated: bool) -> Any:
    ordering = test not in (operator.eq, operator.ne)
    sides = [left, right]
    if dated or any(_starts_with_date(side) for side in sides):
        # Beside dates, '2020' is the start of that year.
        starts = [f"{s}-01" if ordering and _is_year(s) else s for s in sides]
        if (answer := on_dates(partial(_with_gaps, test), starts)) is not None:
            return answer
        if dated or (ordering and not _sorts_by_year(_distinct(sides))):
            raise not_dates(*sides)
    sides = [as_text(side) for side in sides]
    if ordering and (months := calendar_ranks(labels := _distinct(sides))) is not None:
        ranks = dict(zip(labels, months.tolist(), strict=True))
        sides = [side.map(ranks) if isinstance(side, pd.Series) else ranks[side] for side in sides]
    return _with_gaps(test, *sides)


def _with_gaps(test: Callable[..., Any], left: Any, right: Any) -> Any:
    outcome, gaps = test(left, right), pd.isna(left) | pd.isna(right)
    if not np.any(gaps):
        return outcome
    return outcome.astype(float).mask(gaps) if isinstance(outcome, pd.Series) else np.nan


def _is_ranked(value: Any) -> bool:
    return bool(getattr(getattr(value, "dtype", None), "ordered", False))


def _is_year(value: Any) -> bool:
    return isinstance(value, str) and len(value) == 4 and value.isdecimal()


def _starts_with_date(value: Any) -> bool:
    return bool(date_readings(pd.Series(value).dropna().iloc[:1]))


def _distinct(sides: list[Any]) -> pd.Series:
    return pd.concat([pd.Series(as_text(side)) for side in sides]).dropna().drop_duplicates()


def _sorts_by_year(labels: pd.Series) -> bool:
    """Whether the alphabet's order is the calendar's, as for the school years 2011-12, 2012-13."""
    return bool(labels.str.fullmatch(r"\d{4}[-/]\d\d").all())
