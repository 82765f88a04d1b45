"""Formulas: parsing them, and building their columns from data."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from keyword import iskeyword
from typing import Any

import numpy as np
import pandas as pd

from spatialel.errors import InputError, check_column
from spatialel.methods.expressions import evaluate

MAX_LENGTH = 5000
MAX_NESTING = 20
MAX_COLUMNS = 500

_ALIAS = re.compile(r"_column(\d+)_")


@dataclass(frozen=True)
class Terms:
    """One side of a formula. Inside `terms`, `columns[i]` goes by the name `_column{i}_`."""

    terms: tuple[Any, ...]
    columns: tuple[str, ...]

    @property
    def used(self) -> list[str]:
        """The columns that these terms read."""
        found = (i for f in self._factors() for i in _ALIAS.findall(_without_text(f.expr)))
        return [self.columns[int(i)] for i in dict.fromkeys(found)]

    def values(self, data: pd.DataFrame) -> dict[str, Any]:
        """Each factor's values under its name: a categorical or float Series, or a matrix."""
        columns = {f"_column{self.columns.index(c)}_": _plain(data[c]) for c in self.used}
        values = {}
        for factor in self._factors():
            name = self._name(factor)
            try:
                value = evaluate(factor.expr, columns)
            except InputError:
                raise
            except (TypeError, ValueError, AttributeError, OverflowError, SyntaxError) as error:
                raise InputError(f"Cannot compute {name}: {error}.") from None
            if np.ndim(value) == 0:
                raise InputError(f"The term {name} uses no column of the data.")
            values[name] = _typed(value) if isinstance(value, pd.Series) else value
        return values

    def matrix(self, data: pd.DataFrame) -> pd.DataFrame:
        """The model matrix, with categories as dummies, named as formulaic names them."""
        from formulaic import SimpleFormula
        from formulaic.parser.types import Factor, Term

        values = self.values(data)
        width, renamed = 0, []
        for term in self.terms:
            names = [self._name(factor) for factor in term.factors]
            width += int(np.prod([_width(values[n]) for n in names if n in values], dtype=float))
            if width > MAX_COLUMNS:
                raise InputError(
                    f"With {':'.join(names)} the model has over {MAX_COLUMNS} columns, the limit. "
                    "Text is read as categories, one column each: drop or convert that term."
                )
            kinds = ["lookup" if name in values else "literal" for name in names]
            renamed.append(
                Term(Factor(n, eval_method=k) for n, k in zip(names, kinds, strict=True))
            )
        return SimpleFormula(renamed).get_model_matrix(
            pd.DataFrame(index=data.index), context=values, na_action="ignore"
        )

    def _factors(self) -> list[Any]:
        factors = (factor for term in self.terms for factor in term.factors)
        return [f for f in dict.fromkeys(factors) if f.eval_method.value != "literal"]

    def _name(self, factor: Any) -> str:
        spell = str if _ALIAS.fullmatch(factor.expr) else quote
        return _ALIAS.sub(lambda found: spell(self.columns[int(found[1])]), factor.expr)


@dataclass(frozen=True)
class Formula:
    text: str
    outcome: Terms
    regressors: Terms

    @property
    def parts(self) -> list[Terms]:
        return [self.outcome, self.regressors]


def parse_formula(text: str, columns: Iterable[str]) -> Formula:
    """Parse `outcome ~ regressors`, refusing names that are not among `columns`."""
    if not isinstance(text, str):
        raise InputError(f'The formula must be text such as "y ~ x", not {type(text).__name__}.')
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula is longer than the limit of {MAX_LENGTH:,} characters.")
    names = tuple(columns)
    aliased = _with_aliases(text, names)
    bare = _without_text(aliased)
    if np.cumsum([0] + [(c in "([{") - (c in ")]}") for c in bare]).max() > MAX_NESTING:
        raise InputError(f"The formula nests brackets deeper than the limit of {MAX_NESTING}.")
    if bare.count("~") != 1 or not all(side.strip() for side in bare.split("~")):
        raise InputError(
            f'Write the formula as "outcome ~ regressors", or "outcome ~ 1" for a mean, '
            f"not {text!r}."
        )
    left, right = aliased[: bare.index("~")], aliased[bare.index("~") + 1 :]
    outcome = _parse_terms(left, names, text, intercept=False)
    if len(outcome.terms) != 1 or not outcome.used:
        raise InputError(f"The formula needs one outcome to the left of ~: {text!r}.")
    return Formula(text, outcome, _parse_terms(right, names, text, intercept=True))


def build_formula(outcome: str, regressors: Sequence[str] = ()) -> str:
    """The formula for columns chosen from lists."""
    return f"{quote(outcome)} ~ {' + '.join(map(quote, regressors)) or '1'}"


def quote(column: str) -> str:
    """A column's name as a formula must spell it. A backtick in the name is doubled."""
    plain = column.isidentifier() and not iskeyword(column)
    return column if plain else "`" + column.replace("`", "``") + "`"


def _with_aliases(text: str, columns: tuple[str, ...]) -> str:
    """Swap each column's name for a generated one, so that any name at all can be used."""
    phrases = [c for c in columns if re.fullmatch(r"[^\W\d][\w .]*\w", c) and c in text]
    words = [*map(re.escape, sorted(phrases, key=len, reverse=True)), r"[^\W\d][\w.]*"]
    token = (
        r"`(?P<quoted>(?:[^`]|``)+)`|Q\((?P<mark>['\"])(?P<called>.+?)(?P=mark)\)"
        rf"|'[^']*'|\"[^\"]*\"|(?<![\w.])(?P<word>{'|'.join(words)})(?![\w.])(?!\s*(?:\(|=[^=]))"
    )

    def alias(found: re.Match[str]) -> str:
        name = (found["quoted"] or "").replace("``", "`") or found["called"] or found["word"]
        if name is None or (name in ("True", "False") and name not in columns):
            return found[0]
        check_column(name, columns)
        return f"_column{columns.index(name)}_"

    if _ALIAS.search(text):
        raise InputError("A formula cannot hold names such as _column0_. Rename that column.")
    return re.sub(token, alias, text.replace("\n", " "))


def _without_text(code: str) -> str:
    """Blank out string constants, keeping every position."""
    return re.sub(r"'[^']*'|\"[^\"]*\"", lambda found: " " * len(found[0]), code)


def _parse_terms(side: str, columns: tuple[str, ...], text: str, intercept: bool) -> Terms:
    from formulaic import Formula as Parsed
    from formulaic import SimpleFormula
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    parser = DefaultFormulaParser(include_intercept=intercept)
    try:
        if _most_terms(parser.get_ast(side)) > 4 * MAX_COLUMNS:
            raise InputError(f"The formula expands to more than the limit of {MAX_COLUMNS} terms.")
        parsed = Parsed(side, _parser=parser, _nested_parser=parser)
    except InputError:
        raise
    except (FormulaicError, SyntaxError, ValueError, RecursionError, TypeError):
        parsed = None
    if not isinstance(parsed, SimpleFormula):
        raise InputError(
            f"Cannot read the formula {text!r}. Join terms with + (or : and * for interactions), "
            "close every bracket, and put a column name with signs in it between `backticks`."
        )
    return Terms(tuple(parsed), columns)


def _most_terms(node: Any) -> float:
    """An upper bound on the terms that a parsed expression expands to, without expanding it."""
    if not hasattr(node, "operator"):
        return 1.0
    sizes = [_most_terms(argument) for argument in node.args]
    symbol = node.operator.symbol
    if symbol in ("**", "^"):
        power = getattr(node.args[1], "token", "")
        return sizes[0] ** int(power) if power.isdigit() and int(power) <= 10 else np.inf
    product = float(np.prod(sizes))
    return min({":": product, "*": product + sum(sizes)}.get(symbol, sum(sizes)), 1e9)


def _plain(column: pd.Series) -> pd.Series:
    """Numbers as NumPy numbers and categories as they are; anything else is text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    if column.dtype.kind == "M":
        raise InputError(
            f"Column {column.name!r} holds dates. Turn them into numbers, such as years, or text."
        )
    values = pd.Series(column.to_numpy(), index=column.index).infer_objects()
    return values if values.dtype.kind in "biuf" else values.astype(str)


def _typed(values: pd.Series) -> pd.Series:
    if values.dtype.kind in "biuf":
        return values.astype(float)
    return values.astype("category").cat.remove_unused_categories()


def _width(values: Any) -> int:
    if isinstance(values, pd.Series):
        return len(values.cat.categories) if values.dtype == "category" else 1
    return int(np.shape(values)[1])
