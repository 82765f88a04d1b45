"""The functions that a formula may call."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, as_list, check_count, listing

MAX_DEGREE = 10
MAX_POLY_COLUMNS = 3


class Indicators(NamedTuple):
    """What `i()` stands for: a dummy for each of `levels` but the `omitted`, times `by`."""

    levels: pd.Series
    by: pd.Series | None
    omitted: tuple[Any, ...]


class Based(NamedTuple):
    """Categories whose first level was named as the reference."""

    levels: pd.Series


def numeric(value: Any) -> Any:
    """Floats only, so that neither 9**9**9 nor text times a number can exhaust the machine."""
    if isinstance(value, pd.Series) and pd.api.types.is_numeric_dtype(value):
        return value.astype(float)
    if isinstance(value, (int, float)):
        return float(value)
    raise TypeError("arithmetic needs numbers, not text")


def truth(value: Any) -> Any:
    """1 where `value` is not zero, 0 where it is, and undefined where it is undefined."""
    return np.abs(np.sign(numeric(value)))


def _column(value: Any) -> pd.Series:
    value = value.levels if isinstance(value, Based) else value
    if not isinstance(value, pd.Series):
        raise TypeError("it needs a column of the data")
    return value


def _levels(values: Any, references: list[Any]) -> pd.Series:
    levels = _column(values).astype("category").cat.remove_unused_categories()
    names = list(levels.cat.categories)
    for reference in references:
        if np.ndim(reference):
            raise TypeError("a reference level is a number, or text in quotes")
        if reference not in names:
            raise InputError(f"The reference level {reference!r} is not among {listing(names)}.")
    return levels


def _categorical(values: Any, ref: Any = None) -> pd.Series | Based:
    if ref is None:
        return values if isinstance(values, Based) else _levels(values, [])
    levels = _levels(values, [ref])
    order = sorted(levels.cat.categories, key=lambda name: name != ref)
    return Based(levels.cat.reorder_categories(order))


def _indicators(values: Any, var: Any = None, ref: Any = None) -> Indicators:
    omitted = [] if ref is None else [ref] if isinstance(ref, pd.Series) else as_list(ref)
    if var is not None and not (isinstance(var, pd.Series) and var.dtype.kind in "biuf"):
        raise TypeError(
            "its second argument must be a column of numbers. Name a reference level with ref=, "
            "and cross two sets of categories with C(a):C(b)"
        )
    return Indicators(_levels(values, omitted), var, tuple(omitted))


def _log(values: Any, base: Any = None) -> Any:
    logs = np.log(numeric(values))
    return logs if base is None else logs / np.log(numeric(base))


def _if_else(test: Any, yes: Any, no: Any) -> pd.Series:
    test = truth(_column(test))
    sides = [pd.Series(side, index=test.index) for side in (yes, no)]
    if sum(side.dtype.kind in "biuf" for side in sides) == 1:
        raise TypeError("its two values must both be numbers, or both be text")
    kind = float if sides[0].dtype.kind in "biuf" else object
    return sides[0].astype(kind).where(test == 1, sides[1].astype(kind)).mask(test.isna())


def _center(sample: slice, values: Any) -> pd.Series:
    values = numeric(_column(values))
    return values - values.iloc[sample].mean()


def _scale(sample: slice, values: Any) -> pd.Series:
    centred = _center(sample, values)
    return centred / (centred.iloc[sample].std() or 1)


def _poly(sample: slice, *columns: Any, degree: Any = None, raw: Any = False) -> pd.DataFrame:
    """For several columns, the products of their polynomials up to that total degree, as in R."""
    given = [column for column in columns if isinstance(column, pd.Series)]
    options = list(columns[len(given) :])
    if degree is None:
        degree = options.pop(0) if options else 1
    raw = options.pop(0) if options else raw
    if options or not 0 < len(given) <= MAX_POLY_COLUMNS or raw not in (True, False):
        raise TypeError(f"it takes 1 to {MAX_POLY_COLUMNS} columns and then the degree")
    degree = check_count("poly's degree", degree, 1, MAX_DEGREE)
    powers = [_powers(sample, numeric(column), degree, raw) for column in given]
    terms = {}
    for backwards in product(range(degree + 1), repeat=len(given)):
        if 0 < sum(orders := backwards[::-1]) <= degree:
            factors = [own[:, order] for own, order in zip(powers, orders, strict=True)]
            terms[".".join(map(str, orders))] = np.prod(factors, axis=0)
    return pd.DataFrame(terms, index=given[0].index)


def _powers(sample: slice, values: pd.Series, degree: int, raw: bool) -> np.ndarray:
    from formulaic.transforms import poly

    if values.iloc[sample].nunique() <= degree:
        raise ValueError(f"degree {degree} needs at least {degree + 1} different values")
    state: dict[str, Any] = {}
    columns = poly(values.iloc[sample], degree=degree, raw=raw, _state=state)
    if sample.stop is not None:
        columns = poly(values, degree=degree, raw=raw, _state=state)
    return np.column_stack([np.ones(len(values)), np.asarray(columns)])


def _elementwise(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x: function(numeric(x))


def _pairwise(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x, y: function(numeric(x), numeric(y))


_NUMPY = ("log2", "log10", "log1p", "exp", "sqrt", "abs", "square", "sin", "cos", "arcsinh")
# R's, Stata's and NumPy's names for the same things.
SYNONYMS = {
    "ln": "log",
    "asinh": "arcsinh",
    "factor": "C",
    "as_factor": "C",
    "relevel": "C",
    "contr.treatment": "Treatment",
    "as_numeric": "float",
    "where": "ifelse",
    "cond": "ifelse",
    "ceiling": "ceil",
    "minimum": "pmin",
    "maximum": "pmax",
}
# Their values jump, so they have no derivative to average.
STEPS = ("floor", "ceil", "C", "i")
USAGE = {
    "C": "C(k) or C(k, 'base')",
    "i": "i(year, treat, ref=2016)",
    "ifelse": "ifelse(a > 0, b, 0)",
    "pmin": "pmin(a, b)",
    "pmax": "pmax(a, b)",
    "poly": "poly(a, 2) or poly(a, b, degree=2, raw=True)",
    "Treatment": "C(k, Treatment('base'))",
}


def functions(sample: slice = slice(None)) -> dict[str, Callable[..., Any]]:
    """Each function by name. Means and polynomials are fitted to the rows in `sample`."""
    return {
        "log": _log,
        **{name: _elementwise(getattr(np, name)) for name in (*_NUMPY, "floor", "ceil")},
        "pmin": _pairwise(np.minimum),
        "pmax": _pairwise(np.maximum),
        "ifelse": _if_else,
        "float": numeric,
        "I": lambda values: values,
        "C": lambda values, reference=None, *, ref=None: _categorical(
            values, ref if reference is None else reference
        ),
        "i": _indicators,
        "Treatment": lambda reference=None, base=None: base if reference is None else reference,
        "center": partial(_center, sample),
        "scale": partial(_scale, sample),
        "poly": partial(_poly, sample),
    }
