"""The functions that a formula may call, and an evaluator that can do nothing else.

formulaic would hand these expressions to `eval`. Here they are interpreted node by node, and
formulaic only ever looks up finished columns.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, check_count, listing

_TEXT = r"'[^']*'|\"[^\"]*\""
_TEXT_OR_CARET = re.compile(rf"{_TEXT}|\^")


def _categorical(values: pd.Series, reference: Any = None) -> pd.Series:
    levels = values.astype("category").cat.remove_unused_categories()
    if reference is None:
        return levels
    names = list(levels.cat.categories)
    if reference not in names:
        raise InputError(f"The reference level {reference!r} is not among {listing(names)}.")
    return levels.cat.reorder_categories(sorted(names, key=lambda name: name != reference))


def _poly(values: pd.Series, degree: int = 1, raw: bool = False) -> Any:
    from formulaic.transforms import poly

    degree = check_count("poly's degree", degree, 1, 10)
    if values.nunique() <= degree:
        raise ValueError(f"degree {degree} needs at least {degree + 1} different values")
    columns = np.asarray(poly(_number(values), degree=degree, raw=raw, _state={}))
    return pd.DataFrame(columns, index=values.index, columns=range(1, degree + 1))


def _center(values: pd.Series) -> pd.Series:
    return _number(values) - values.mean()


_NUMPY = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "square", "sin", "cos", "arcsinh")
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _NUMPY},
    "I": lambda values: values,
    "C": _categorical,
    "Treatment": lambda reference=None, base=None: base if reference is None else reference,
    "center": _center,
    "scale": lambda values: _center(values) / (values.std() or 1),
    "poly": _poly,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.FloorDiv: np.floor_divide,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


def evaluate(expression: str, columns: Mapping[str, pd.Series]) -> Any:
    """The value of `expression`, whose names are the keys of `columns`."""

    def value(node: ast.expr) -> Any:
        # An infinity would spoil a whole column's mean, where a gap costs only its own row.
        found = step(node)
        if isinstance(found, pd.Series) and found.dtype.kind == "f" and np.isinf(found).any():
            return found.mask(np.isinf(found))
        return found

    def step(node: ast.expr) -> Any:
        match node:
            case ast.Name(id=name) if name in columns:
                return columns[name]
            case ast.Constant(value=int() | float() | str() as constant):
                return constant
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](_number(value(operand)))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](_number(value(left)), _number(value(right)))
            case ast.Compare(left=left, ops=[test], comparators=[right]) if (
                type(test) in _COMPARISONS
            ):
                return _compared(_COMPARISONS[type(test)], value(left), value(right))
            case ast.Call(func=func, args=args, keywords=keywords):
                name = ast.unparse(func).removeprefix("np.").replace("contr.treatment", "Treatment")
                if name in _NUMPY and len(args) == 1 and not keywords:
                    return FUNCTIONS[name](_number(value(args[0])))
                if name in FUNCTIONS and name not in _NUMPY:
                    options = {str(keyword.arg): value(keyword.value) for keyword in keywords}
                    return FUNCTIONS[name](*map(value, args), **options)
        raise InputError(
            "A formula may hold column names, numbers, arithmetic, comparisons and these "
            f"functions, nothing else: {', '.join(FUNCTIONS)}."
        )

    # R and Stata write a power with ^.
    code = _TEXT_OR_CARET.sub(lambda found: "**" if found[0] == "^" else found[0], expression)
    with np.errstate(all="ignore"):
        return value(ast.parse(code, mode="eval").body)


def without_text(code: str) -> str:
    """Blank out string constants, keeping every position."""
    return re.sub(_TEXT, lambda found: " " * len(found[0]), code)


def _compared(test: Callable[..., Any], left: Any, right: Any) -> Any:
    """A comparison that is undefined wherever one of its sides is."""
    outcome, gaps = test(left, right), pd.isna(left) | pd.isna(right)
    return outcome.astype(float).mask(gaps) if np.any(gaps) else outcome


def _number(value: Any) -> Any:
    """Floats only, so that neither 9**9**9 nor text times a number can exhaust the machine."""
    if isinstance(value, pd.Series) and pd.api.types.is_numeric_dtype(value):
        return value.astype(float)
    if isinstance(value, (int, float)):
        return float(value)
    raise TypeError("arithmetic needs numbers, not text")
