"""The functions that a formula may call, and an evaluator that can do nothing else.

formulaic would hand these expressions to `eval`. Here they are interpreted node by node, and
formulaic only ever looks up finished columns.
"""

import ast
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spatialel.errors import InputError, check_count, listing


def _categorical(values: pd.Series, reference: Any = None) -> pd.Series:
    levels = values.astype("category").cat.remove_unused_categories()
    if reference is None:
        return levels
    others = [level for level in levels.cat.categories if level != reference]
    if len(others) == len(levels.cat.categories):
        raise InputError(f"The reference level {reference!r} is not among {listing(others)}.")
    return levels.cat.reorder_categories([*levels.cat.categories.difference(others), *others])


def _poly(values: pd.Series, degree: int = 1, raw: bool = False) -> Any:
    from formulaic.transforms import poly

    return poly(values, degree=check_count("poly's degree", degree, 1, 10), raw=raw, _state={})


_NUMPY = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "square", "sin", "cos", "arcsinh")
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _NUMPY},
    "I": lambda values: values,
    "C": _categorical,
    "Treatment": lambda reference: reference,
    "center": lambda values: values - values.mean(),
    "scale": lambda values: (values - values.mean()) / values.std(),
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
                return _COMPARISONS[type(test)](value(left), value(right))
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

    with np.errstate(all="ignore"):
        return value(ast.parse(expression, mode="eval").body)


def _number(value: Any) -> Any:
    """Floats only, so that neither 9**9**9 nor text times a number can exhaust the machine."""
    if isinstance(value, pd.Series) and pd.api.types.is_numeric_dtype(value):
        return value.astype(float)
    if isinstance(value, (int, float)):
        return float(value)
    raise TypeError("arithmetic needs numbers, not text")
