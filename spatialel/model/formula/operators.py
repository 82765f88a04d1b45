"""Expanding + - * / : ** into terms, and catching the uses that were meant as arithmetic."""

import ast
import re
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Any, Literal, NamedTuple

import numpy as np

from spatialel.core.errors import InputError
from spatialel.model.formula.expressions import tidied, without_text

MAX_COLUMNS = 500

_OPENING = re.compile(r"(?<![\w.])[^\W\d][\w.]* *\(|\{")
_INTERCEPTS = {"00", "1"}
_ZERO = re.compile(r"(?<![\w.])0(?![\w.])")
_NAME = re.compile(r"_(column|call)(\d+)_")
# formulaic's parser and Python's fail in many ways on text that is no formula.
_UNREADABLE = (
    SyntaxError,
    ValueError,
    RuntimeError,
    TypeError,
    LookupError,
    AttributeError,
    StopIteration,
    MemoryError,
)


class Doubt(NamedTuple):
    """Formula syntax that looks like arithmetic: a doubt only if all its `factors` are numbers."""

    kind: Literal["ratio", "square"]
    factors: tuple[str, ...]
    arithmetic: str


class Side(NamedTuple):
    """The terms of one side of a formula, as formulaic's objects."""

    terms: tuple[Any, ...]
    doubts: tuple[Doubt, ...]


def unreadable(text: str) -> InputError:
    return InputError(
        f"Cannot read the formula {text!r}. Join terms with + (or : and * for interactions), "
        "close every bracket, and put a column name with signs in it between `backticks`."
    )


def computed_term(expression: str, text: str) -> Any:
    """A term that is one arithmetic expression."""
    from formulaic.parser.types import Factor, Term

    try:
        return Term([Factor(tidied(expression), eval_method="python")])
    except _UNREADABLE:
        raise unreadable(text) from None


def parse_side(side: str, text: str, intercept: bool, shown: Callable[[str], str]) -> Side:
    """The terms of `side`, which is part of `text`. `shown` puts the columns' names back."""
    from formulaic import Formula, SimpleFormula
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser
    from formulaic.parser.types import Factor, Term

    def code(part: str) -> str:
        return _NAME.sub(lambda name: calls[int(name[2])] if name[1] == "call" else name[0], part)

    def restored(factor: Any) -> Any:
        if factor.expr.startswith("_call"):
            return Factor(code(factor.expr), eval_method="python")
        return factor

    parser = DefaultFormulaParser(include_intercept=intercept)
    try:
        bare, calls = _without_calls(side)
        _check_signs(bare, text)
        # formulaic would turn 0 into "- 1", and a:0 into a.
        tree = DefaultFormulaParser(include_intercept=False).get_ast(_ZERO.sub("00", bare))
        if _most_terms(tree) > 4 * MAX_COLUMNS:
            raise InputError(f"The formula expands to more than the limit of {MAX_COLUMNS} terms.")
        reader = _Reader(code, shown)
        reader.terms(tree, outermost=True)
        parsed = Formula(bare, _parser=parser, _nested_parser=parser)
    except InputError:
        raise
    except (FormulaicError, *_UNREADABLE):
        parsed = None
    if not isinstance(parsed, SimpleFormula):
        raise unreadable(text)
    return Side(tuple(Term(map(restored, term.factors)) for term in parsed), tuple(reader.doubts))


def _without_calls(side: str) -> tuple[str, list[str]]:
    """Swap each call for a name: formulaic would drop its brackets by Python's rules, not R's."""
    bare = without_text(side)
    depths = list(accumulate((c in "([{") - (c in ")]}") for c in bare))
    calls: dict[str, int] = {}
    pieces, done = [], 0
    while found := _OPENING.search(bare, done):
        end = depths.index(depths[found.end() - 1] - 1, found.end()) + 1
        call = side[found.start() : end]
        call = tidied(call[1:-1] if call[0] == "{" and call[-1] == "}" else call)
        name = call if _NAME.fullmatch(call) else f"_call{calls.setdefault(call, len(calls))}_"
        pieces += [side[done : found.start()], f" {name} "]
        done = end
    return "".join([*pieces, side[done:]]), list(calls)


def _check_signs(bare: str, text: str) -> None:
    if re.search(r"\( *[^()]*\|", bare) and not re.search("[<>=]", bare):
        raise InputError(
            'Random effects such as (1 | g) are not offered. For fixed effects write "y ~ x | g".'
        )
    if re.search(r"[<>=&|!%]", bare):
        raise InputError(
            f"Cannot read the formula {text!r}. Comparisons, logic and remainders go inside I(), "
            "as in I(a > 10 & b == 1); a column name with signs in it goes between `backticks`."
        )
    if re.search(r"[^\s\d.+\-*/:^()]", _NAME.sub("", re.sub(r"\d[eE]", "", bare))):
        raise unreadable(text)


def _summands(node: Any) -> list[tuple[str, Any]]:
    """The parts of a sum with their signs. A long sum is a deep tree, so this is a loop."""
    parts = []
    while hasattr(node, "operator") and node.operator.symbol in ("+", "-"):
        parts.append((node.operator.symbol, node.args[-1]))
        if len(node.args) == 1:
            return parts[::-1]
        node = node.args[0]
    return [("+", node), *parts[::-1]]


def _leaves(node: Any) -> Iterator[str]:
    waiting = [node]
    while waiting:
        if hasattr(node := waiting.pop(), "operator"):
            waiting += node.args[::-1]
        else:
            yield node.token


class _Reader:
    """Works out the terms of each part of a tree, to find the parts that change nothing."""

    def __init__(self, code: Callable[[str], str], shown: Callable[[str], str]) -> None:
        self.code, self.shown = code, shown
        self.doubts: list[Doubt] = []

    def terms(self, node: Any, outermost: bool = False) -> set[frozenset[str]]:
        if not hasattr(node, "operator"):
            return {frozenset([node.token])} if _NAME.fullmatch(node.token) else set()
        if node.operator.symbol in ("+", "-"):
            return self._sum(node, outermost)
        symbol = node.operator.symbol
        if symbol in ("**", "^"):
            return self._power(node)
        if not all(map(_NAME.fullmatch, self._operands(node))):
            raise self._arithmetic(node, "A number is not a term")
        left, right = map(self.terms, node.args)
        if not left or not right:
            raise self._arithmetic(node, "These terms cancel each other")
        ours, theirs = (sorted(frozenset().union(*side)) for side in (left, right))
        if symbol == "/":
            self._doubt("ratio", [*ours, *theirs], self._text(node))
            return left | {term.union(ours) for term in right}
        for factor in sorted({*ours} & {*theirs}):
            self._doubt("square", [factor], f"{self.code(factor)}**2")
        crossed = {a | b for a in left for b in right}
        return crossed if symbol == ":" else left | right | crossed

    def _sum(self, node: Any, outermost: bool) -> set[frozenset[str]]:
        found: set[frozenset[str]] = set()
        for sign, part in _summands(node):
            own = self.terms(part, outermost and sign == "+")
            if not own and not (outermost and {*_leaves(part)} <= _INTERCEPTS):
                raise self._arithmetic(node, "A number is not a term")
            if sign == "-" and not own <= found:
                raise self._arithmetic(
                    node, "A minus sign takes a term out of the model, and this one is not in it"
                )
            found = found | own if sign == "+" else found - own
        return found

    def _power(self, node: Any) -> set[frozenset[str]]:
        found = base = self.terms(node.args[0])
        power = int(node.args[1].token)
        for _ in range(power - 1):
            found = {a | b for a in found for b in base}
        if found == base and power != 1:
            raise self._arithmetic(node, "A power crosses terms, which here changes nothing")
        return found

    def _operands(self, node: Any) -> list[str]:
        return [part.token for part in node.args if not hasattr(part, "operator")]

    def _doubt(self, kind: Literal["ratio", "square"], factors: list[str], code: str) -> None:
        self.doubts.append(Doubt(kind, tuple(map(self.code, factors)), self.shown(code)))

    def _text(self, node: Any) -> str:
        """`node` as arithmetic."""

        def spelled(node: Any) -> str:
            if not hasattr(node, "operator"):
                return str(node.token)
            symbol = {":": "*", "^": "**"}.get(node.operator.symbol, node.operator.symbol)
            parts = [*map(spelled, node.args)]
            return f"({symbol.join(parts if len(parts) > 1 else ['', *parts])})"

        return self.code(ast.unparse(ast.parse(spelled(node), mode="eval")))

    def _arithmetic(self, node: Any, cause: str) -> InputError:
        whole = self.shown(self._text(node))
        if node.operator.symbol in ("+", "-"):
            # Of a long sum, the first suspect part and the one before it.
            parts = _summands(node)
            suspects = (
                k
                for k, (sign, part) in enumerate(parts)
                if k
                and getattr(part, "token", "") not in _INTERCEPTS
                and (sign == "-" or not any(map(_NAME.fullmatch, _leaves(part))))
            )
            if len(parts) > 2 and (k := next(suspects, 0)):
                pair = self._text(parts[k - 1][1]), parts[k][0], self._text(parts[k][1])
                whole = self.shown(" ".join(pair))
        return InputError(f"{cause}: {whole}. For arithmetic write I({whole}).")


def _most_terms(node: Any) -> float:
    """An upper bound on the terms that a parsed expression expands to, without expanding it."""
    if not hasattr(node, "operator"):
        return 1
    symbol = node.operator.symbol
    if symbol in ("+", "-"):
        return sum(_most_terms(part) for _, part in _summands(node))
    sizes = [_most_terms(argument) for argument in node.args]
    if symbol in ("**", "^"):
        if sizes[0] == 1:
            raise InputError(
                "In a formula x**2 or x^2 is x crossed with itself, which is x. For a square "
                "write I(x**2)."
            )
        power = getattr(node.args[1], "token", "")
        return sizes[0] ** int(power) if power.isdigit() and int(power) <= 10 else np.inf
    product = float(np.prod(sizes))
    return min({":": product, "*": product + sum(sizes)}.get(symbol, sum(sizes)), 1e9)
