"""The functions that a formula may call."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, as_list, check_count, listing
from spatialel.model.formula import texts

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
    if isinstance(value, (int, float, np.bool_)):
        return float(value)
    if texts.is_date(value):
        raise TypeError("it needs numbers, not dates. Take year(date), or as.numeric(date) in days")
    raise TypeError("arithmetic needs numbers, not text. See as.numeric and as.Date")


def is_gap(value: Any) -> bool:
    """Whether `value` is NA, and not a column."""
    return isinstance(value, float) and np.isnan(value)


def kind_of(value: Any) -> str:
    """What a column or a single value holds: "number", "date" or "text"."""
    if isinstance(value, (list, tuple, pd.DataFrame)):
        raise TypeError("it takes one column or one value on each side")
    if texts.is_date(value):
        return "date"
    if not isinstance(value, pd.Series):
        return "text" if isinstance(value, str) else "number"
    categories = isinstance(value.dtype, pd.CategoricalDtype)
    return (
        "number" if (value.cat.categories if categories else value).dtype.kind in "biuf" else "text"
    )


def truth(value: Any) -> Any:
    """1 where `value` is not zero, 0 where it is, and undefined where it is undefined."""
    return np.abs(np.sign(numeric(value)))


def _column(value: Any) -> pd.Series:
    value = value.levels if isinstance(value, Based) else value
    if not isinstance(value, pd.Series):
        raise TypeError("it needs a column of the data")
    return value


def _levels(values: Any, references: list[Any]) -> pd.Series:
    levels = texts.as_text(values) if texts.is_date(values) else values
    levels = _column(levels).astype("category").cat.remove_unused_categories()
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


def _relevel(values: Any, ref: Any) -> pd.Series | Based:
    """As in R, a number is a level's place, and text is its label."""
    names = list(_levels(values, []).cat.categories)
    if isinstance(ref, str):
        return _categorical(values, {texts.as_text(name): name for name in names}.get(ref, ref))
    if isinstance(ref, pd.Series) or ref not in range(1, len(names) + 1):
        raise TypeError(
            f"as in R, a number is the level's place, from 1 to {len(names)}. To name the level "
            "itself, put it in quotes"
        )
    return _categorical(values, names[int(ref) - 1])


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
    yes, no = _alike([yes, no], test.index)
    return yes.where(test == 1, no).mask(test.isna())


def _coalesce(values: Any, *others: Any) -> pd.Series:
    return reduce(pd.Series.fillna, _alike([values, *others], _column(values).index))


def _alike(values: list[Any], index: pd.Index) -> list[pd.Series]:
    """Columns of one type, to choose among in each row."""
    kinds = {kind_of(value) for value in values if not is_gap(value)} or {"number"}
    if len(kinds) > 1:
        raise TypeError("its values must both be numbers, or both be text, or both be dates")
    dtype = {"number": float, "text": object, "date": "datetime64[us]"}[kinds.pop()]
    return [pd.Series(value, index=index).astype(dtype) for value in values]


def _as_numbers(values: Any) -> Any:
    """Text that is no number is missing. Dates count the days since 1970, as in R."""
    if (kind := kind_of(values)) == "date":
        return (values - pd.Timestamp(0)) / pd.Timedelta(days=1)
    if kind == "text":
        return pd.to_numeric(texts.as_text(values), errors="coerce") * 1.0
    return values.astype(float) if isinstance(values, pd.Series) else numeric(values)


def _center(sample: slice, values: Any) -> pd.Series:
    values = numeric(_column(values))
    return values - values.iloc[sample].mean()


def _scale(sample: slice, values: Any) -> pd.Series:
    centred = _center(sample, values)
    return centred / (centred.iloc[sample].std() or 1)


def poly(
    sample: slice,
    slopes: Sequence[pd.Series],
    /,
    *columns: Any,
    degree: Any = None,
    raw: Any = False,
) -> pd.DataFrame:
    """For several columns, the products of their polynomials up to that total degree, as in R.

    Given the `slopes` of the columns, the derivatives of those products.
    """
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
            factors = [own[0][:, order] for own, order in zip(powers, orders, strict=True)]
            moved = [
                np.prod([*factors[:k], own[1][:, order] * slope, *factors[k + 1 :]], axis=0)
                for k, (own, order, slope) in enumerate(zip(powers, orders, slopes, strict=False))
            ]
            terms[".".join(map(str, orders))] = sum(moved) if slopes else np.prod(factors, axis=0)
    return pd.DataFrame(terms, index=given[0].index)


def _powers(
    sample: slice, values: pd.Series, degree: int, raw: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The polynomials from degree 0 and their derivatives, by the three-term recurrence."""
    if values.iloc[sample].nunique() <= degree:
        raise ValueError(f"degree {degree} needs at least {degree + 1} different values")
    x = values.to_numpy()
    powers, slopes = np.zeros((2, len(x), degree + 1))
    powers[:, 0], sizes = np.where(np.isnan(x), np.nan, 1), np.ones(degree + 1)
    for k in range(degree + 1):
        centre = back = 0.0
        if not raw:
            sizes[k] = np.nansum(squares := powers[sample, k] ** 2)
            centre = np.nansum(x[sample] * squares) / sizes[k]
            back = sizes[k] / sizes[k - 1] if k else 0.0
        if k < degree:
            powers[:, k + 1] = (x - centre) * powers[:, k] - back * powers[:, k - 1]
            slopes[:, k + 1] = (x - centre) * slopes[:, k] - back * slopes[:, k - 1] + powers[:, k]
    norms = np.sqrt(np.r_[1, sizes[1:]])
    return powers / norms, slopes / norms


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
    "contr.treatment": "Treatment",
    "as_numeric": "float",
    "as_character": "as.character",
    "as_Date": "as.Date",
    **dict.fromkeys(("is_na", "isna", "isnan", "missing"), "is.na"),
    **dict.fromkeys(("fillna", "replace_na"), "coalesce"),
    "where": "ifelse",
    "cond": "ifelse",
    "ceiling": "ceil",
    "minimum": "pmin",
    "maximum": "pmax",
}
# Their values jump, so they have no derivative to average.
STEPS = ("floor", "ceil", "C", "relevel", "is.na", "coalesce", *texts.FUNCTIONS)
USAGE = {
    "C": "C(k) or C(k, 'base')",
    "i": "i(year, treat, ref=2016)",
    "ifelse": "ifelse(a > 0, b, 0)",
    "coalesce": "coalesce(a, 0)",
    "relevel": "relevel(factor(k), ref='base')",
    "substr": "substr(code, 1, 5), from the first character to the fifth",
    "word": "word(a, 1) or word(a, -1, sep='-')",
    "zfill": "zfill(code, 5)",
    "as.Date": "as.Date(a) or as.Date(a, '%d/%m/%Y')",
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
        "is.na": lambda values: _column(values).isna(),
        "coalesce": _coalesce,
        "float": _as_numbers,
        "I": lambda values: values,
        "C": lambda values, reference=None, *, ref=None: _categorical(
            values, ref if reference is None else reference
        ),
        "relevel": _relevel,
        "i": _indicators,
        "Treatment": lambda reference=None, base=None: base if reference is None else reference,
        "center": partial(_center, sample),
        "scale": partial(_scale, sample),
        "poly": partial(poly, sample, ()),
        **texts.FUNCTIONS,
    }
