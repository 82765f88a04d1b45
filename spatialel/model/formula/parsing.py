"""Parsing formulas: `outcome ~ regressors | fixed effects | endogenous ~ instruments`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from spatialel.core.errors import InputError, check_column
from spatialel.model.formula.expressions import without_text
from spatialel.model.formula.terms import ALIAS, MAX_COLUMNS, Terms, quote

MAX_LENGTH = 5000
MAX_NESTING = 20
MAX_EFFECTS = 10


@dataclass(frozen=True)
class Formula:
    """A parsed formula.

    Each of `effects` lists the columns whose combinations are one set of fixed effects. With
    instruments, `regressors` ends with the endogenous ones and `instruments` begins with the rest.
    `spellings` pairs each name as it was typed with the column that it was taken for.
    """

    text: str
    outcome: Terms
    regressors: Terms
    effects: tuple[tuple[str, ...], ...] = ()
    instruments: Terms | None = None
    spellings: tuple[tuple[str, str], ...] = ()

    @property
    def parts(self) -> list[Terms]:
        return [self.outcome, self.regressors, *filter(None, [self.instruments])]

    @property
    def used(self) -> list[str]:
        """Every column that the formula reads."""
        groups = [*(part.used for part in self.parts), *self.effects]
        return list(dict.fromkeys(column for group in groups for column in group))


def parse_formula(text: str, columns: Iterable[str]) -> Formula:
    """Parse a formula in fixest's syntax, refusing names that are not among `columns`."""
    if not isinstance(text, str):
        raise InputError(f'The formula must be text such as "y ~ x", not {type(text).__name__}.')
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula is longer than the limit of {MAX_LENGTH:,} characters.")
    columns = tuple(columns)
    aliased, names = _with_aliases(text, columns)
    sides = [_split(part, "~") for part in _split(aliased, "|")]
    shape = [len(part) for part in sides]
    if shape not in ([2], [2, 1], [2, 2], [2, 1, 2]) or not all(map(all, sides)):
        form = (
            '"outcome ~ regressors | fixed effects | endogenous ~ instruments"'
            if len(sides) > 1
            else '"outcome ~ regressors", or "outcome ~ 1" for a mean'
        )
        raise InputError(f"Write the formula as {form}, not {text!r}.")
    outcome = Terms(_parse_terms(sides[0][0], text, intercept=False), names)
    if len(outcome.terms) != 1 or not outcome.used:
        raise InputError(f"The formula needs one outcome to the left of ~: {text!r}.")
    effects = _parse_effects(sides[1][0], names) if shape[1:2] == [1] else ()
    # Fixed effects hold an intercept, so categories must leave a level out even after "0 +".
    exogenous = _parse_terms(sides[0][1] + (" + 1" if effects else ""), text, intercept=True)
    spellings = tuple((name, column_meant(name, columns)) for name in names)
    if len(shape) == 1 or shape[-1] == 1:
        return Formula(text, outcome, Terms(exogenous, names), effects, None, spellings)
    endogenous, excluded = (_parse_terms(side, text, intercept=False) for side in sides[-1])
    if len({*exogenous, *endogenous, *excluded}) < len(exogenous + endogenous + excluded):
        raise InputError(
            f"A term of {text!r} has two roles. List each once: as a regressor before the first |, "
            "as an endogenous regressor, or as an instrument."
        )
    regressors, instruments = (Terms(exogenous + own, names) for own in (endogenous, excluded))
    return Formula(text, outcome, regressors, effects, instruments, spellings)


def build_formula(outcome: str, regressors: Sequence[str] = (), effects: Sequence[str] = ()) -> str:
    """The formula for columns chosen from lists."""
    absorbed = f" | {' + '.join(map(quote, effects))}" if effects else ""
    return f"{quote(outcome)} ~ {' + '.join(map(quote, regressors)) or '1'}{absorbed}"


def column_meant(name: str, columns: Sequence[str]) -> str:
    """The column called `name`, or else the only one that differs by capitals and spaces."""

    def folded(text: str) -> str:
        return "_".join(text.casefold().split())

    alike = [name] if name in columns else [c for c in columns if folded(c) == folded(name)]
    if len(alike) != 1:
        check_column(name, columns)
    return alike[0]


def _with_aliases(text: str, columns: tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
    """Swap each name for a generated one, so that any name at all can be used; and list them."""
    names: dict[str, int] = {}
    phrases = [c for c in columns if c in text and re.fullmatch(r"[^\W\d][\w .]*\w", c)]
    words = [*map(re.escape, sorted(phrases, key=len, reverse=True)), r"[^\W\d][\w.]*"]
    token = (
        r"`(?P<quoted>(?:[^`]|``)+)`|Q\((?P<mark>['\"])(?P<called>.+?)(?P=mark)\)"
        rf"|'[^']*'|\"[^\"]*\"|(?<![\w.])(?P<word>{'|'.join(words)})(?![\w.])(?!\s*(?:\(|=[^=]))"
        r"|(?P<space>\s)"
    )

    def alias(found: re.Match[str]) -> str:
        name = (found["quoted"] or "").replace("``", "`") or found["called"] or found["word"]
        if name is None or (name in ("True", "False") and name not in columns):
            return " " if found["space"] else found[0]
        column_meant(name, columns)
        return f"_column{names.setdefault(name, len(names))}_"

    if ALIAS.search(text):
        raise InputError("A formula cannot hold names such as _column0_. Rename that column.")
    return re.sub(token, alias, text), tuple(names)


def _split(code: str, separator: str) -> list[str]:
    """The pieces of `code` between the separators that lie outside brackets and quotes."""
    bare = without_text(code)
    depths = list(accumulate((c in "([{") - (c in ")]}") for c in bare))
    if max(depths, default=0) > MAX_NESTING:
        raise InputError(f"The formula nests brackets deeper than the limit of {MAX_NESTING}.")
    cuts = [i for i, c in enumerate(bare) if c == separator and depths[i] <= 0]
    return [code[a + 1 : b].strip() for a, b in pairwise([-1, *cuts, len(code)])]


def _parse_effects(part: str, columns: tuple[str, ...]) -> tuple[tuple[str, ...], ...]:
    if part in ("0", "1"):
        return ()
    effects = []
    for term in re.sub(r"C\( *(\w+) *\)", r"\1", part).split("+"):
        found = [ALIAS.fullmatch(name.strip()) for name in re.split(r"[\^:]", term)]
        if not all(found):
            raise InputError(
                'After |, list the columns of fixed effects, as in "y ~ x | state + year", or '
                '"state^year" for an effect of each pair.'
            )
        effects.append(tuple(columns[int(alias[1])] for alias in found if alias))
    if len(effects) > MAX_EFFECTS:
        raise InputError(
            f"The formula has more sets of fixed effects than the limit, {MAX_EFFECTS}."
        )
    return tuple(dict.fromkeys(effects))


def _parse_terms(side: str, text: str, intercept: bool) -> tuple[Any, ...]:
    from formulaic import Formula as Parsed, SimpleFormula
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    parser = DefaultFormulaParser(include_intercept=intercept)
    try:
        if _most_terms(parser.get_ast(side)) > 4 * MAX_COLUMNS:
            raise InputError(f"The formula expands to more than the limit of {MAX_COLUMNS} terms.")
        parsed = Parsed(side, _parser=parser, _nested_parser=parser)
    except InputError:
        raise
    # formulaic's parser fails in many ways on text that is no formula.
    except (
        FormulaicError,
        SyntaxError,
        ValueError,
        RuntimeError,
        TypeError,
        LookupError,
        AttributeError,
        StopIteration,
        MemoryError,
    ):
        parsed = None
    if not isinstance(parsed, SimpleFormula):
        raise InputError(
            f"Cannot read the formula {text!r}. Join terms with + (or : and * for interactions), "
            "close every bracket, and put a column name with signs in it between `backticks`."
        )
    return tuple(parsed)


def _most_terms(node: Any) -> float:
    """An upper bound on the terms that a parsed expression expands to, without expanding it."""
    # A long sum is a deep tree, so its spine is walked in a loop.
    total = 0.0
    while hasattr(node, "operator") and node.operator.symbol in ("+", "-"):
        node, *others = node.args
        total += sum(map(_most_terms, others))
    if not hasattr(node, "operator"):
        return total + 1
    sizes = [_most_terms(argument) for argument in node.args]
    symbol = node.operator.symbol
    if symbol in ("**", "^"):
        if sizes[0] == 1:
            raise InputError(
                "In a formula x**2 or x^2 is x crossed with itself, which is x. For a square "
                "write I(x**2)."
            )
        power = getattr(node.args[1], "token", "")
        return total + sizes[0] ** int(power) if power.isdigit() and int(power) <= 10 else np.inf
    product = float(np.prod(sizes))
    return total + min({":": product, "*": product + sum(sizes)}.get(symbol, sum(sizes)), 1e9)
