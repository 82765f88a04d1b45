"""An evaluator of arithmetic, comparisons and the listed functions, that can do nothing else.

formulaic would hand these expressions to `eval`. Here they are interpreted node by node, and
formulaic only ever looks up finished columns.
"""

import ast
import inspect
import operator
import re
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError
from spatialel.model.formula.functions import STEPS, SYNONYMS, USAGE, functions, numeric, truth
from spatialel.model.formula.logic import among, combined, compared
from spatialel.model.formula.precedence import bracketed
from spatialel.model.formula.texts import is_date

_TEXT = r"'[^']*'|\"[^\"]*\""
# R's and Stata's operators. Python has ^, & and | too, but binds them otherwise: it would read
# a > 1 & b as a > (1 & b), and a + b^2 as (a + b)^2.
_IN_PYTHON = {
    "^": "**",
    "%in%": " in ",
    "%/%": "//",
    "%%": "%",
    "&&": " and ",
    "&": " and ",
    "||": " or ",
    "|": " or ",
    "!=": "!=",
    "~=": "!=",
    "!": " not ",
    "~": " not ",
    "as.": "as_",
    "is.": "is_",
    # Not a comment, which would drop what follows.
    "#": "?",
}
_FOREIGN = re.compile("|".join([_TEXT, *map(re.escape, _IN_PYTHON)]))
_CONSTANTS = {"TRUE": True, "FALSE": False, "NA": np.nan}
# With these functions, logic and %in%, a missing value need not make the result missing.
_GAP_FILLERS = ("is.na", "coalesce", "ifelse")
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
    ast.Not: lambda value: 1 - truth(value),
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


def syntax_tree(expression: str) -> ast.expr:
    """`expression` parsed, with R's and Stata's operators meaning what they do there."""
    code = _FOREIGN.sub(lambda found: _IN_PYTHON.get(found[0], found[0]), bracketed(expression))
    return ast.parse(code.strip(), mode="eval").body


def tidied(expression: str) -> str:
    """`expression` with standard spaces and brackets, unless Python's rules change its meaning."""
    meaning = ast.dump(syntax_tree(expression))
    try:
        tidy = ast.unparse(ast.parse(expression.strip(), mode="eval"))
        return tidy if ast.dump(syntax_tree(tidy)) == meaning else expression.strip()
    except SyntaxError:
        return expression.strip()


def evaluate(
    expression: str | ast.expr, columns: Mapping[str, pd.Series], sample: slice = slice(None)
) -> Any:
    """The value of `expression`, whose names are the keys of `columns`.

    `center`, `scale` and `poly` are fitted to the rows in `sample`.
    """
    known = functions(sample)

    def value(node: ast.expr) -> Any:
        # An infinity would spoil a whole column's mean, where a gap costs only its own row.
        found = step(node)
        if isinstance(found, pd.Series) and found.dtype.kind == "f" and np.isinf(found).any():
            return found.mask(np.isinf(found))
        return found

    def step(node: ast.expr) -> Any:
        match node:
            case ast.Name(id=name) if name in columns or name in _CONSTANTS:
                return columns[name] if name in columns else _CONSTANTS[name]
            case ast.Constant(value=int() | float() | str() as constant):
                return constant
            case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() as whole)):
                return -whole
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](numeric(value(operand)))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _arithmetic(op, value(left), value(right))
            case ast.BoolOp(op=op, values=parts):
                return reduce(partial(combined, int(isinstance(op, ast.Or))), map(value, parts))
            case ast.Compare(left=left, ops=[ast.In()], comparators=[right]):
                return among(value(left), value(right))
            case ast.Compare(left=left, ops=[test], comparators=[right]) if (
                type(test) in _COMPARISONS
            ):
                return compared(_COMPARISONS[type(test)], value(left), value(right))
            case ast.Compare():
                raise TypeError("compare two things at a time, as in I(0 < a & a < 1)")
            case (
                ast.List(elts=items)
                | ast.Tuple(elts=items)
                | ast.Call(func=ast.Name(id="c"), args=items, keywords=[])
            ):
                return [value(item) for item in items]
            case ast.Call(args=args, keywords=keywords) if (name := called(node)) in known:
                options = {str(keyword.arg): value(keyword.value) for keyword in keywords}
                return _call(name, known[name], [*map(value, args)], options)
        culprit = f"There is no function {called(node)!r}. " if isinstance(node, ast.Call) else ""
        raise InputError(
            f"{'' if '_column' in culprit else culprit}A formula may hold column names, numbers, "
            f"arithmetic, comparisons and these functions, nothing else: {', '.join(known)}; and "
            "offset or exposure as a term of its own. Add anything else to the data as a column."
        )

    with np.errstate(all="ignore"):
        return value(syntax_tree(expression) if isinstance(expression, str) else expression)


def called(node: ast.AST) -> str:
    """The standard name of the function that `node` calls; empty if it is no call."""
    name = ast.unparse(node.func).removeprefix("np.") if isinstance(node, ast.Call) else ""
    return SYNONYMS.get(name, name)


def names_in(node: ast.AST) -> set[str]:
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}


def jumping_names(expression: str) -> set[str]:
    """The names in which `expression` is not smooth: those compared, rounded or categorised."""
    names: set[str] = set()
    for node in ast.walk(syntax_tree(expression)):
        op = getattr(node, "op", None)
        if isinstance(node, ast.Call) and called(node) in ("i", "ifelse"):
            node = node.args[0] if node.args else node
        elif not (
            called(node) in STEPS
            or isinstance(node, (ast.Compare, ast.BoolOp))
            or isinstance(op, (ast.Mod, ast.FloorDiv, ast.Not))
        ):
            continue
        names |= names_in(node)
    return names


def needed_names(expression: str) -> set[str]:
    """The names without a value of which `expression` can have none."""
    names, waiting = set(), list[ast.AST]([syntax_tree(expression)])
    while waiting:
        node = waiting.pop()
        listed = isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.In)
        if isinstance(node, ast.Name):
            names.add(node.id)
        elif not (listed or isinstance(node, ast.BoolOp) or called(node) in _GAP_FILLERS):
            waiting += ast.iter_child_nodes(node)
    return names


def without_text(code: str) -> str:
    """Blank out string constants, keeping every position."""
    return re.sub(_TEXT, lambda found: " " * len(found[0]), code)


def _call(name: str, function: Callable[..., Any], args: list[Any], options: dict[str, Any]) -> Any:
    try:
        inspect.signature(function).bind(*args, **options)
    except TypeError:
        raise TypeError(f"write it as {USAGE.get(name, f'{name}(a)')}") from None
    return function(*args, **options)


def _arithmetic(op: ast.operator, left: Any, right: Any) -> Any:
    """Dates count in days."""
    if isinstance(op, ast.Sub) and is_date(left) and is_date(right):
        return (left - right) / pd.Timedelta(days=1)
    if isinstance(op, (ast.Add, ast.Sub)) and is_date(left):
        days = pd.to_timedelta(numeric(right), unit="D")
        return left + days if isinstance(op, ast.Add) else left - days
    return _OPERATORS[type(op)](numeric(left), numeric(right))
