"""The terms on one side of a formula, and the columns of numbers that they stand for."""

import re
from dataclasses import dataclass
from keyword import iskeyword
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError
from spatialel.model.formula.expressions import evaluate, without_text

MAX_COLUMNS = 500
MAX_VALUES = 200_000_000

ALIAS = re.compile(r"_column(\d+)_")
# What formulaic sees in place of a factor's name: private-use characters, which no label holds.
_STAND_IN = re.compile("\ue000(\\d+)\ue001")


class Matrix(NamedTuple):
    """A model matrix. `categories` holds the levels of each factor that became dummies."""

    names: tuple[str, ...]
    values: np.ndarray
    categories: dict[str, pd.Index]


@dataclass(frozen=True)
class Terms:
    """One side of a formula. Inside `terms`, `columns[i]` goes by the name `_column{i}_`."""

    terms: tuple[Any, ...] = ()
    columns: tuple[str, ...] = ()

    @property
    def used(self) -> list[str]:
        """The columns that these terms read."""
        found = (i for f in self._factors() for i in ALIAS.findall(without_text(f.expr)))
        return [self.columns[int(i)] for i in dict.fromkeys(found)]

    def values(self, data: pd.DataFrame, computed_only: bool = False) -> dict[str, Any]:
        """Each factor's values under its name: a categorical or float Series, or a table."""
        factors = [f for f in self._factors() if not (computed_only and ALIAS.fullmatch(f.expr))]
        return {self._name(factor): self._value(factor, data) for factor in factors}

    def matrix(self, data: pd.DataFrame) -> Matrix:
        """The model matrix, with categories as dummies, named as formulaic names them."""
        values = {factor: self._value(factor, data) for factor in self._factors()}
        categories = {
            self._name(factor): value.cat.categories
            for factor, value in values.items()
            if is_categorical(value)
        }
        for name, levels in categories.items():
            if len(levels) == 1:
                raise InputError(f"The regressor {name!r} is constant in the rows used. Drop it.")
        for factor, value in values.items():
            if is_categorical(value) and (found := ALIAS.fullmatch(factor.expr)):
                _refuse_stray_words(self.columns[int(found[1])], value.cat.categories)
        self._check_size(values, len(data))
        names, matrix = self._expanded(values, data.index)
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(f"Two terms would both be named {twice!r}. Rename the column.")
        return Matrix(names, matrix, categories)

    def _expanded(self, values: dict, index: pd.Index) -> tuple[tuple[str, ...], np.ndarray]:
        from formulaic import SimpleFormula
        from formulaic.parser.types import Factor, Term

        factors = list(values)
        stand_ins = {
            f: Factor(f"\ue000{i}\ue001", eval_method="lookup") for i, f in enumerate(values)
        }
        terms = [Term(stand_ins.get(f, f) for f in term.factors) for term in self.terms]
        matrix = SimpleFormula(terms, _ordering="none").get_model_matrix(
            pd.DataFrame(index=index),
            context={stand_ins[factor].expr: value for factor, value in values.items()},
            na_action="ignore",
        )
        names = tuple(
            _STAND_IN.sub(lambda found: self._name(factors[int(found[1])]), name)
            for name in matrix.columns
        )
        return names, np.array(matrix, dtype=float)

    def _check_size(self, values: dict, rows: int) -> None:
        limit, width = min(MAX_COLUMNS, MAX_VALUES // rows), 0.0
        for term in self.terms:
            width += np.prod([_width(values[f]) for f in term.factors if f in values], dtype=float)
            if width > limit:
                raise InputError(
                    f"With {':'.join(map(self._name, term.factors))} the model has over {limit} "
                    "columns, the limit. Text is read as categories, one column each: drop that "
                    'term, convert it to numbers, or absorb it, as in "y ~ x | group".'
                )

    def _value(self, factor: Any, data: pd.DataFrame) -> Any:
        name = self._name(factor)
        used = set(ALIAS.findall(without_text(factor.expr)))
        columns = {f"_column{i}_": _plain(data[self.columns[int(i)]]) for i in used}
        try:
            value = evaluate(factor.expr, columns)
        except InputError:
            raise
        except (RecursionError, MemoryError):
            raise InputError("A term of the formula has too many steps to compute.") from None
        except (TypeError, ValueError, AttributeError, OverflowError, SyntaxError) as error:
            raise InputError(f"Cannot compute {name}: {error}.") from None
        if np.ndim(value) == 0:
            raise InputError(f"The term {name} uses no column of the data.")
        return _typed(value) if isinstance(value, pd.Series) else value

    def _factors(self) -> list[Any]:
        factors = (factor for term in self.terms for factor in term.factors)
        return [f for f in dict.fromkeys(factors) if f.eval_method.value != "literal"]

    def _name(self, factor: Any) -> str:
        if found := ALIAS.fullmatch(factor.expr):
            column = self.columns[int(found[1])]
            return "`Intercept`" if column == "Intercept" else column
        return ALIAS.sub(lambda found: quote(self.columns[int(found[1])]), factor.expr)


def quote(column: str) -> str:
    """A column's name as a formula must spell it. A backtick in the name is doubled."""
    plain = re.fullmatch(r"[^\W\d]\w*", column) and not iskeyword(column)
    return column if plain else "`" + column.replace("`", "``") + "`"


def is_categorical(values: pd.Series | pd.DataFrame) -> bool:
    return values.ndim == 1 and isinstance(values.dtype, pd.CategoricalDtype)


def words_among(levels: pd.Index) -> pd.Index:
    """The levels that do not read as numbers."""
    text = levels.astype(str)
    return text[pd.to_numeric(text, errors="coerce").isna()]


def _refuse_stray_words(column: str, levels: pd.Index) -> None:
    """Many numbers and a few words are a measurement with mistakes in it, not categories."""
    if len(levels) > 15 and 0 < len(words := words_among(levels)) <= 0.3 * len(levels):
        raise InputError(
            f"{column!r} holds numbers but also text such as {words[0]!r}. Correct those values, "
            f"read them as gaps (option missing), or write C({quote(column)}) for categories."
        )


def _plain(column: pd.Series) -> pd.Series:
    """Numbers as NumPy numbers and categories as they are; anything else is text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    if column.dtype.kind in "mM":
        raise InputError(
            f"Column {column.name!r} holds dates or times. Turn them into numbers, such as years, "
            "or into text."
        )
    values = pd.Series(column.to_numpy(), index=column.index, copy=False).infer_objects()
    if pd.api.types.infer_dtype(values) == "decimal":
        return values.astype(float)
    return values if values.dtype.kind in "biuf" else values.astype(str)


def _typed(values: pd.Series) -> pd.Series:
    if values.dtype.kind in "biuf":
        return values.astype(float)
    return values.astype("category").cat.remove_unused_categories()


def _width(values: Any) -> int:
    if is_categorical(values):
        return len(values.cat.categories)
    return 1 if values.ndim == 1 else int(values.shape[1])
