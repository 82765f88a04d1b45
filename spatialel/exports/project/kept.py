"""A result kept under a name: the call that makes it, and the numbers that it gave."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

import spatialel as sel
from spatialel.core.errors import InputError
from spatialel.core.notes import warning
from spatialel.results.base import Result, check_result, strict_json

# As in an exported script.
TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class KeptModel:
    """`rows` is the result's table at `level`, as JSON holds it. `term` is the one of interest.

    `result` is None in a model that came from a file: `run` makes it again.
    """

    function: str
    arguments: Mapping[str, Any]
    data: Any
    level: float
    heading: str
    finding: str
    rows: list[dict[str, Any]]
    term: str | None = None
    result: Result | None = field(default=None, repr=False)

    @classmethod
    def of(cls, result: Result, level: float | None = None, term: str | None = None) -> "KeptModel":
        if (call := check_result(result).call) is None:
            raise InputError("This result is a part of another. Keep the whole result.")
        level = result.default_level if level is None else level
        words = result.heading(level), result.summary_of(term, level)
        rows = _rows(result, level)
        return cls(call.function, call.arguments, call.data, level, *words, rows, term, result)

    def same_as(self, other: "KeptModel") -> bool:
        return (self.heading, self.finding, self.rows) == (other.heading, other.finding, other.rows)

    def run(self) -> Result:
        """The result, with a warning if its numbers are no longer those that were saved."""
        if self.result is not None:
            return self.result
        table = "table" if self.function == "penalized_el" else "data"
        result = getattr(sel, self.function)(**{table: self.data}, **self.arguments)
        if _agree(self.rows, _rows(result, self.level)):
            return result
        changed = warning(
            "changed_since_saved",
            "these numbers differ from those in the project file, as they do after a correction "
            f"to spatialel. It was saved with this finding: {self.finding}",
        )
        return replace(result, remarks=(changed, *result.remarks))


def _rows(result: Result, level: float) -> list[dict[str, Any]]:
    return strict_json(result.frame(level).reset_index().to_dict("records"))


def _agree(saved: list[dict[str, Any]], found: list[dict[str, Any]]) -> bool:
    """Whether every saved number is found again. A later version may add columns."""
    before = pd.DataFrame(saved).select_dtypes("number")
    now = pd.DataFrame(found).reindex(columns=before.columns).apply(pd.to_numeric, errors="coerce")
    if before.shape != now.shape:
        return False
    old, new = before.to_numpy(dtype=float), now.to_numpy(dtype=float)
    # A number that is zero but for rounding has no digits to agree on.
    floor = 1e-9 * np.nan_to_num(np.abs(old)).max(axis=0, initial=0)
    return bool(np.isclose(new, old, TOLERANCE, floor, equal_nan=True).all())
