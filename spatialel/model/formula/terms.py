"""The terms on one side of a formula, and the columns of numbers that they stand for."""

import ast
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from keyword import iskeyword
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError
from spatialel.model.formula.derivatives import derivative
from spatialel.model.formula.expressions import (
    called,
    evaluate,
    jumping_names,
    needed_names,
    syntax_tree,
    without_text,
)
from spatialel.model.formula.functions import Based, Indicators
from spatialel.model.formula.operators import MAX_COLUMNS
from spatialel.model.formula.texts import is_date

MAX_VALUES = 200_000_000

_NUMBERS = ("boolean", "integer", "floating", "mixed-integer-float", "decimal")
ALIAS = re.compile(r"_column(\d+)_")
# What formulaic sees in place of a factor's name: private-use characters, which no label holds.
_STAND_IN = re.compile("\ue000(\\d+)\ue001(?:\\[(T\\.)?(\\d+)\\])?")


class Piece(NamedTuple):
    """One factor of a column of the model: a number, or the dummy of one `level` of `levels`.

    `variables` are the columns of the data that it reads, and `references` the levels that the
    formula names as the base.
    """

    name: str
    variables: tuple[str, ...]
    level: Any = None
    levels: tuple[Any, ...] = ()
    references: tuple[Any, ...] = ()

    @property
    def straddles_zero(self) -> bool:
        """Whether the levels could count periods before and after an event."""
        numbers = self.levels and all(isinstance(level, Real) for level in self.levels)
        return bool(numbers and min(self.levels) < 0 <= max(self.levels))


class Matrix(NamedTuple):
    """A model matrix. `categories` holds the levels of each factor that became dummies.

    `pieces` says what each column is the product of.
    """

    names: tuple[str, ...]
    values: np.ndarray
    categories: dict[str, pd.Index]
    pieces: Mapping[str, tuple[Piece, ...]] = {}


class _Column(NamedTuple):
    """How one of a factor's columns is named, and what it is."""

    name: str
    pieces: tuple[Piece, ...]


@dataclass(frozen=True)
class Terms:
    """One side of a formula. Inside `terms`, `columns[i]` goes by the name `_column{i}_`."""

    terms: tuple[Any, ...] = ()
    columns: tuple[str, ...] = ()

    @property
    def used(self) -> list[str]:
        """The columns that these terms read."""
        return list(dict.fromkeys(c for f in self._factors() for c in self._variables(f.expr)))

    @property
    def jumping(self) -> set[str]:
        """The columns that some term compares, rounds or turns into categories."""
        return self._columns_among(jumping_names)

    @property
    def needed(self) -> set[str]:
        """The columns in which a missing value always leaves some term undefined."""
        return self._columns_among(needed_names)

    def values(
        self, data: pd.DataFrame, computed_only: bool = False, dates: bool = False
    ) -> dict[str, Any]:
        """Each factor's values under its name: a categorical or float Series, or a table."""
        factors = [f for f in self._factors() if not (computed_only and ALIAS.fullmatch(f.expr))]
        return {self._name(f): _as_column(self._value(f, data, dates=dates)) for f in factors}

    def reading(self, column: str) -> set[str]:
        """The names of the factors that read `column`."""
        return {self._name(f) for f in self._factors() if column in self._variables(f.expr)}

    def has_number(self, code: str, data: pd.DataFrame) -> bool:
        """Whether the factor written `code` is among these terms, and stands for numbers."""
        found = (self._value(factor, data) for factor in self._factors() if factor.expr == code)
        return any(not is_categorical(_as_column(value)) for value in found)

    def matrix(self, data: pd.DataFrame, sample: slice = slice(None)) -> Matrix:
        """The model matrix, with categories as dummies, named as formulaic and pyfixest do.

        `center`, `scale` and `poly` are fitted to the rows in `sample`.
        """
        values = {factor: self._value(factor, data, sample) for factor in self._factors()}
        categories = {
            self._name(factor): column.cat.categories
            for factor, value in values.items()
            if is_categorical(column := _as_column(value))
        }
        for name, levels in categories.items():
            if len(levels) == 1:
                raise InputError(f"The regressor {name!r} is constant in the rows used. Drop it.")
        for factor in values:
            if (found := ALIAS.fullmatch(factor.expr)) and self._name(factor) in categories:
                _refuse_stray_words(self.columns[int(found[1])], categories[self._name(factor)])
        self._check_size(values, len(data))
        columns, matrix = self._expanded(values, data.index)
        names = tuple(column.name for column in columns)
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(f"Two terms would both be named {twice!r}. Rename the column.")
        return Matrix(names, matrix, categories, dict(columns))

    def slopes(self, data: pd.DataFrame, column: str, sample: slice = slice(None)) -> Matrix:
        """The exact derivative of `matrix` in `column`, which must not be `jumping`."""
        values = {factor: self._value(factor, data, sample) for factor in self._factors()}
        columns, matrix = self._expanded(values, data.index)
        total, alias = np.zeros_like(matrix), f"_column{self.columns.index(column)}_"
        for factor in (f for f in values if column in self._variables(f.expr)):
            slope = derivative(factor.expr, self._inputs(factor, data), alias, sample)
            zero = pd.Series(0.0, data.index)
            still = slope._replace(by=zero) if isinstance(slope, Indicators) else 0 * slope
            # The product rule. Columns without this factor are the same in both, and cancel.
            ends = [self._expanded(values | {factor: v}, data.index)[1] for v in (slope, still)]
            total += ends[0] - ends[1]
        return Matrix(tuple(each.name for each in columns), total, {})

    def _columns_among(self, names: Callable[[str], set[str]]) -> set[str]:
        found = (ALIAS.fullmatch(name) for f in self._factors() for name in names(f.expr))
        return {self.columns[int(alias[1])] for alias in found if alias}

    def _expanded(self, values: dict, index: pd.Index) -> tuple[list[_Column], np.ndarray]:
        from formulaic import SimpleFormula
        from formulaic.parser.types import Factor, Term

        stand_ins = {
            f: Factor(f"\ue000{i}\ue001", eval_method="lookup") for i, f in enumerate(values)
        }
        terms = [Term(stand_ins.get(f, f) for f in term.factors) for term in self.terms]
        matrix = SimpleFormula(terms, _ordering="none").get_model_matrix(
            pd.DataFrame(index=index),
            context={stand_ins[f].expr: _numbered(value) for f, value in values.items()},
            na_action="ignore",
        )
        factors, columns = list(values.items()), []
        for label in matrix.columns:
            parts = [
                self._column(*factors[int(factor)], contrast, int(position or 0))
                for factor, contrast, position in _STAND_IN.findall(label)
            ]
            name = ":".join(part.name for part in parts) or "Intercept"
            columns.append(_Column(name, tuple(piece for part in parts for piece in part.pieces)))
        return columns, np.array(matrix, dtype=float)

    def _column(self, factor: Any, value: Any, contrast: str, position: int) -> _Column:
        name = self._name(factor)
        if isinstance(value, Indicators):
            over, by = (
                (self._label(code), self._variables(code)) for code in _arguments_of_i(factor.expr)
            )
            level, levels = _shown_levels(value)[position], tuple(value.levels.cat.categories)
            # With no reference named, the first gives way to an intercept, as in fixest.
            implied = levels[:1] if value.by is None else ()
            dummy = Piece(*over, level, levels, value.omitted or implied)
            if value.by is None:
                return _Column(f"{dummy.name}::{level}", (dummy,))
            return _Column(f"{dummy.name}::{level}:{by[0]}", (dummy, Piece(*by)))
        variables = self._variables(factor.expr)
        if is_categorical(column := _as_column(value)):
            levels = tuple(column.cat.categories)
            references = levels[:1] if isinstance(value, Based) else ()
            piece = Piece(name, variables, levels[position], levels, references)
            return _Column(f"{name}[{contrast}{piece.level}]", (piece,))
        if column.ndim == 2:
            name = f"{name}[{column.columns[position]}]"
        return _Column(name, (Piece(name, variables),))

    def _variables(self, code: str) -> tuple[str, ...]:
        return tuple(self.columns[int(i)] for i in dict.fromkeys(ALIAS.findall(without_text(code))))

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

    def _inputs(self, factor: Any, data: pd.DataFrame) -> dict[str, pd.Series]:
        used = set(ALIAS.findall(without_text(factor.expr)))
        return {f"_column{i}_": _plain(data[self.columns[int(i)]]) for i in used}

    def _value(
        self, factor: Any, data: pd.DataFrame, sample: slice = slice(None), dates: bool = False
    ) -> Any:
        name, columns = self._name(factor), self._inputs(factor, data)
        try:
            value = evaluate(factor.expr, columns, sample)
        except InputError:
            raise
        except (RecursionError, MemoryError):
            raise InputError("A term of the formula has too many steps to compute.") from None
        except (TypeError, ValueError, AttributeError, OverflowError, SyntaxError) as error:
            raise InputError(f"Cannot compute {name}: {error}.") from None
        if isinstance(value, list):
            raise InputError(f"The term {name} is a list. Join terms with +.")
        if not isinstance(value, (pd.Series, pd.DataFrame, Indicators, Based)):
            raise InputError(f"The term {name} uses no column of the data.")
        if is_date(value):
            if dates:
                return value
            raise InputError(
                f"{name!r} holds dates or times. Compare them, as in I(date >= '2020-03-01'), or "
                "write year(date), as.numeric(date) for days, or C(date) for categories."
            )
        return _typed(value) if isinstance(value, pd.Series) else value

    def _factors(self) -> list[Any]:
        factors = (factor for term in self.terms for factor in term.factors)
        return [f for f in dict.fromkeys(factors) if f.eval_method.value != "literal"]

    def _name(self, factor: Any) -> str:
        return self._label(factor.expr)

    def _label(self, code: str) -> str:
        if found := ALIAS.fullmatch(code):
            column = self.columns[int(found[1])]
            return "`Intercept`" if column == "Intercept" else column
        return with_names(code, self.columns)


def with_names(code: str, columns: tuple[str, ...]) -> str:
    """`code` with the names of `columns` in place of their aliases."""
    return ALIAS.sub(lambda found: quote(columns[int(found[1])]), code)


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
    """Numbers as NumPy numbers, categories as they are and times as the clock shows them.

    Anything else is text.
    """
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    if column.dtype.kind == "M":
        return column.dt.tz_localize(None)
    if column.dtype.kind == "m":
        raise InputError(f"Column {column.name!r} holds lengths of time. Turn them into numbers.")
    values = pd.Series(column.to_numpy(), index=column.index, copy=False).infer_objects()
    if values.dtype == object and pd.api.types.infer_dtype(values) in _NUMBERS:
        return values.where(values.notna(), np.nan).astype(float)
    return values if values.dtype.kind in "biuf" else values.astype(str)


def _typed(values: pd.Series) -> pd.Series:
    if values.dtype.kind in "biuf":
        return values.astype(float)
    return values.astype("category").cat.remove_unused_categories()


def _as_column(value: Any) -> Any:
    """A factor as pandas holds it: for `i()`, its levels, with a gap where its multiplier has."""
    if isinstance(value, Indicators) and value.by is not None:
        return value.levels.mask(value.by.isna())
    return value.levels if isinstance(value, (Indicators, Based)) else value


def _numbered(value: Any) -> Any:
    """A factor whose levels or columns are 0, 1, ..., so that formulaic's labels can be read."""
    if isinstance(value, Indicators):
        by = 1.0 if value.by is None else value.by.to_numpy(dtype=float)
        dummies = [(value.levels == level).to_numpy() * by for level in _shown_levels(value)]
        if not dummies:
            raise InputError("i() has no level left but its references. Name fewer of them.")
        return pd.DataFrame(np.column_stack(dummies), index=value.levels.index)
    if is_categorical(column := _as_column(value)):
        return column.cat.rename_categories(range(len(column.cat.categories)))
    return column if column.ndim == 1 else column.set_axis(range(column.shape[1]), axis=1)


def _shown_levels(indicators: Indicators) -> list[Any]:
    return [level for level in indicators.levels.cat.categories if level not in indicators.omitted]


def _arguments_of_i(code: str) -> tuple[str, str]:
    """The code of the levels and of the multiplier, if any, in a call of `i()`."""
    call = next(node for node in ast.walk(syntax_tree(code)) if called(node) == "i")
    assert isinstance(call, ast.Call)
    given: dict[str | None, ast.expr] = dict(zip(("values", "var"), call.args, strict=False))
    given |= {keyword.arg: keyword.value for keyword in call.keywords}
    return ast.unparse(given["values"]), ast.unparse(given["var"]) if "var" in given else ""


def _width(value: Any) -> int:
    if is_categorical(column := _as_column(value)):
        return len(column.cat.categories)
    return 1 if column.ndim == 1 else int(column.shape[1])
