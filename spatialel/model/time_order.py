"""A column of periods, or a year with its quarter or month, as codes in time order."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialel.io.dates import calendar_ranks


class Periods(NamedTuple):
    """Each row's period as a code from 0, the `labels`, and whether their order is known."""

    codes: np.ndarray
    labels: pd.Index
    ordered: bool


def periods_of(table: pd.DataFrame, columns: tuple[str, ...]) -> Periods:
    """The periods of one column, or of a year and a part of it. Lists raise a TypeError."""
    years = _periods(table[columns[0]])
    if len(columns) == 1:
        return years
    parts = _periods(table[columns[1]])
    cells, codes = np.unique(years.codes * len(parts.labels) + parts.codes, return_inverse=True)
    letter = columns[1][0].upper() if parts.labels.dtype.kind in "iuf" else ""
    labels = [
        f"{period_text(years.labels[year])} {letter}{period_text(parts.labels[part])}"
        for year, part in zip(*np.divmod(cells, len(parts.labels)), strict=True)
    ]
    return Periods(codes, pd.Index(labels), years.ordered and parts.ordered)


def period_text(period: object) -> str:
    """A period as people write it: 2016, not 2016.0 or 2016-01-01 00:00:00."""
    return str(period).removesuffix(".0").removesuffix(" 00:00:00")


def _periods(column: pd.Series) -> Periods:
    codes, labels = pd.factorize(column, sort=True, use_na_sentinel=False)
    labels = pd.Index(labels)
    in_order = column.dtype.kind in "biufM" or isinstance(column.dtype, pd.PeriodDtype)
    if in_order or getattr(column.dtype, "ordered", False):
        return Periods(codes, labels, True)
    if (order := _time_order(labels.astype(str))) is None:
        return Periods(codes, labels, False)
    return Periods(np.argsort(order)[codes], labels[order], True)


def _time_order(texts: pd.Index) -> np.ndarray | None:
    if not (numbers := pd.to_numeric(texts, errors="coerce")).isna().any():
        return numbers.argsort()
    if (ranks := calendar_ranks(texts)) is not None:
        return np.argsort(ranks, kind="stable")
    # Such as Q1, 2016/17 or 2016b, which sort as text if all are written alike, with no word.
    alike = texts.str.len().nunique() == 1 and texts.str.match(r"\d{4}\D|[QqHh]\d$").all()
    words = texts.str.replace(r"[\W\d]", "", regex=True)
    return (
        texts.argsort() if alike and (words.nunique() == 1 or words.str.len().max() < 2) else None
    )
