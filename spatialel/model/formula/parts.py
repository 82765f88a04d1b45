"""Pieces of the formula language on their own: one expression, and the parts of a formula."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from spatialel.core.errors import InputError
from spatialel.model.formula.operators import computed_term
from spatialel.model.formula.parsing import (
    MAX_LENGTH,
    column_meant,
    parse_formula,
    split_outside,
    with_aliases,
)
from spatialel.model.formula.terms import Terms, with_names


class Parts(NamedTuple):
    """A formula's text: `outcome ~ regressors | effects | endogenous ~ instruments`."""

    outcome: str
    regressors: str = ""
    effects: str = ""
    endogenous: str = ""
    instruments: str = ""

    @property
    def formula(self) -> str:
        first_stage = self.instruments and f"{self.endogenous} ~ {self.instruments}"
        main = f"{self.outcome} ~ {self.regressors or '1'}"
        return " | ".join(filter(None, [main, self.effects, first_stage]))

    def uninstrumented(self) -> "Parts":
        """The same regressors, all taken as they are."""
        given = [side for side in (self.regressors, self.endogenous) if side not in ("", "1")]
        return Parts(self.outcome, " + ".join(given), self.effects)


def formula_parts(text: str, columns: Iterable[str]) -> Parts:
    """The parts of a formula that `parse_formula` accepts."""
    columns = tuple(columns)
    parsed = parse_formula(text, columns)
    aliased, names = with_aliases(text, columns)
    main, *rest = (
        [with_names(side, names) for side in split_outside(part, "~")]
        for part in split_outside(aliased, "|")
    )
    effects = rest[0][0] if parsed.effects else ""
    return Parts(main[0], main[1], effects, *(rest[-1] if parsed.instruments else ()))


def expression_columns(text: str, data: pd.DataFrame) -> list[str]:
    """The columns that a valid expression reads."""
    columns = tuple(str(name) for name, kind in data.dtypes.items() if kind != "geometry")
    return [column_meant(name, columns) for name in with_aliases(text, columns)[1]]


def expression_values(text: str, data: pd.DataFrame) -> pd.Series:
    """What an expression such as "log(a / b)" gives in each row: floats, dates or categories."""
    if not isinstance(text, str) or not text.strip():
        raise InputError(
            'Give an expression as text, such as "log(price / area)" or "year > 2000".'
        )
    if len(text) > MAX_LENGTH:
        raise InputError(f"The expression is longer than the limit of {MAX_LENGTH:,} characters.")
    data = data.rename(columns=str)
    columns = tuple(name for name, kind in data.dtypes.items() if kind != "geometry")
    aliased, names = with_aliases(text, columns)
    if len(split_outside(re.sub("[<>!~=]=", "  ", aliased), "=")) > 1:
        raise InputError(f"To compare two things in {text!r}, write == and not =.")
    used = pd.DataFrame({name: data[column_meant(name, columns)] for name in names}, data.index)
    [values] = Terms((computed_term(aliased, text),), names).values(used, dates=True).values()
    if values.ndim > 1:
        raise InputError(f"{text!r} gives several columns, not one.")
    return values
