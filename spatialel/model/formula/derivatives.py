"""The derivative of an expression in one of its columns, by the chain rule."""

import ast
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spatialel.model.formula.expressions import called, evaluate, names_in, syntax_tree
from spatialel.model.formula.functions import functions, numeric, poly

_SLOPES: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("I", "float", "center"), lambda x: 1.0),
    "log2": lambda x: 1 / (x * np.log(2)),
    "log10": lambda x: 1 / (x * np.log(10)),
    "log1p": lambda x: 1 / (1 + x),
    "exp": np.exp,
    "sqrt": lambda x: 0.5 / np.sqrt(x),
    "abs": np.sign,
    "square": lambda x: 2 * x,
    "sin": np.cos,
    "cos": lambda x: -np.sin(x),
    "arcsinh": lambda x: 1 / np.hypot(1, x),
}
# The partial derivatives in the left side and in the right.
_PARTIALS: dict[type | str, Callable[[Any, Any], tuple[Any, Any]]] = {
    ast.Add: lambda a, b: (1.0, 1.0),
    ast.Sub: lambda a, b: (1.0, -1.0),
    ast.Mult: lambda a, b: (b, a),
    ast.Div: lambda a, b: (1 / b, -a / b / b),
    ast.Pow: lambda a, b: (_times(a ** (b - 1), b), _times(np.log(a), a**b)),
    "log": lambda a, b: (1 / (a * np.log(b)), -np.log(a) / (b * np.log(b) ** 2)),
    # At a tie, the mean of the slopes on either side.
    "pmin": lambda a, b: ((1 + np.sign(b - a)) / 2, (1 + np.sign(a - b)) / 2),
    "pmax": lambda a, b: ((1 + np.sign(a - b)) / 2, (1 + np.sign(b - a)) / 2),
}


def derivative(expression: str, columns: Mapping[str, pd.Series], name: str, sample: slice) -> Any:
    """What `evaluate` gives, differentiated in `name`, which must not be among `jumping_names`.

    The means and polynomials that were fitted to the rows in `sample` stay as they are.
    """
    known, index = functions(sample), columns[name].index

    def value(node: ast.expr) -> Any:
        return evaluate(node, columns, sample)

    def number(node: ast.expr) -> pd.Series:
        return pd.Series(numeric(value(node)), index)

    def slope(node: ast.expr) -> Any:
        if name not in names_in(node):
            return pd.Series(0.0, index)
        match node:
            case ast.Name():
                return pd.Series(1.0, index)
            case ast.UnaryOp(op=op, operand=operand):
                return -slope(operand) if isinstance(op, ast.USub) else slope(operand)
            case ast.BinOp(left=left, op=op, right=right):
                return of_two(type(op), left, right)
        assert isinstance(node, ast.Call)
        return of_call(node, called(node))

    def of_two(rule: type | str, left: ast.expr, right: ast.expr) -> pd.Series:
        by_left, by_right = _PARTIALS[rule](number(left), number(right))
        return _times(by_left, slope(left)) + _times(by_right, slope(right))

    def of_call(node: ast.Call, function: str) -> Any:
        options = {str(keyword.arg): keyword.value for keyword in node.keywords}
        if function == "poly":
            settings = {option: value(given) for option, given in options.items()}
            slopes = [slope(argument) for argument in node.args]
            return poly(sample, slopes, *map(value, node.args), **settings)
        bound = inspect.signature(known[function]).bind(*node.args, **options)
        first, *rest = bound.arguments.values()
        if function == "i":
            return value(node)._replace(by=slope(bound.arguments["var"]))
        if function == "ifelse":
            return known[function](value(first), *map(slope, rest))
        if function == "scale":
            return slope(first) / (number(first).iloc[sample].std() or 1)
        if rest:
            return of_two(function, first, rest[0])
        outer = 1 / number(first) if function == "log" else _SLOPES[function](number(first))
        return _times(outer, slope(first))

    with np.errstate(all="ignore"):
        return slope(syntax_tree(expression))


def _times(outer: Any, inner: pd.Series) -> pd.Series:
    """What does not move adds nothing, even where `outer` is undefined."""
    return (outer * inner).mask(inner == 0, 0.0)
