"""What every method returns: a frozen record that makes tables, JSON and plain sentences."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import wraps
from html import escape
from typing import Any, ClassVar, ParamSpec, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.errors import check_fraction
from spatialel.core.phrases import number, percent
from spatialel.numerics.threads import serial_blas
from spatialel.results.phrases import legible, regression_finding


@dataclass(frozen=True)
class Call:
    """The public call that made a result: enough to write a script that repeats it.

    `arguments` holds what the caller passed, the data aside; `source` is the data's
    `attrs["source"]`, which says how to read them again; `data` is what was analysed.
    """

    function: str
    arguments: Mapping[str, Any]
    source: Mapping[str, Any]
    data: Any = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The outcome of an analysis.

    Attributes
    ----------
    n : int
        The rows used.
    notes : list of str
        Rows dropped, repairs, approximations and warnings, for 95% intervals.
    settings : mapping
        The choices made, by the caller or by default.
    """

    method: ClassVar[str]
    title: ClassVar[str]

    n: int
    settings: Mapping[str, Any]
    remarks: tuple[str, ...] = ()
    call: Call | None = field(default=None)

    def table(self, level: float = 0.95) -> pd.DataFrame:
        """Each term's estimate, confidence limits and p-value, at any level in (0, 1)."""
        return self._table(check_fraction("level", level)).rename_axis("term")

    @property
    def notes(self) -> list[str]:
        return self.notes_at(0.95)

    def notes_at(self, level: float) -> list[str]:
        """The notes, with those on the limits at `level`."""
        own = self._limit_notes(check_fraction("level", level))
        return list(dict.fromkeys([*self.remarks, *own]))

    def summary(self, level: float = 0.95) -> str:
        """The finding, in a plain sentence."""
        return regression_finding(self.table(level), level)

    def mapped(self, level: float = 0.95) -> gpd.GeoDataFrame | None:
        """The values that belong on a map, a row for each shape; None if there is no map."""
        return None

    def to_dict(self, level: float = 0.95) -> dict[str, Any]:
        """The result as strict JSON values: an infinite or undefined number is None."""
        return strict_json(
            {
                "method": self.method,
                "n": self.n,
                "level": level,
                "terms": self.table(level).reset_index().to_dict("records"),
                "notes": self.notes_at(level),
                "settings": self.settings,
            }
        )

    def heading(self, level: float = 0.95) -> str:
        """The method, model, sample size and level on one line."""
        model = f": {self.settings['formula']}" if "formula" in self.settings else ""
        return f"{self.title}{model} (n = {self.n:,}, {percent(level)} intervals)"

    def to_text(self, level: float = 0.95) -> str:
        """The result as it prints in a terminal."""
        table = legible(self.table(level)).to_string(float_format=number, index_names=False)
        notes = "".join(f"\nNote: {note}" for note in self.notes_at(level))
        return f"{self.heading(level)}\n\n{table}\n\n{self.summary(level)}{notes}"

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(self.heading())}</b></p>'
            f"{legible(self.table()).to_html(float_format=number)}"
            f"<p>{escape(self.summary())}</p><ul>{notes}</ul></div>"
        )

    def _table(self, level: float) -> pd.DataFrame:
        raise NotImplementedError

    def _limit_notes(self, level: float) -> list[str]:
        table = self.table(level)
        return [
            f"The {percent(level)} interval for {term} is unbounded {side}."
            for limit, side in (("lower", "below"), ("upper", "above"))
            for term in table.index[np.isinf(table[limit])]
        ]


Parameters = ParamSpec("Parameters")
AnyResult = TypeVar("AnyResult", bound=Result)


def analysis(function: Callable[Parameters, AnyResult]) -> Callable[Parameters, AnyResult]:
    """Mark a public analysis: its result records the call, and its threads are its own."""
    signature = inspect.signature(function)

    @wraps(function)
    def run(*args: Parameters.args, **kwargs: Parameters.kwargs) -> AnyResult:
        with serial_blas():
            result = function(*args, **kwargs)
        arguments = dict(signature.bind(*args, **kwargs).arguments)
        data = arguments.pop("data" if "data" in signature.parameters else "table", None)
        source = getattr(data, "attrs", {}).get("source", {})
        if isinstance(data, pd.DataFrame):
            data = data.copy(deep=False)
        return replace(result, call=Call(function.__name__, arguments, source, data))

    return run


def shapes_with(data: gpd.GeoDataFrame, columns: Mapping[str, Any]) -> gpd.GeoDataFrame:
    """The shapes of `data` with just these columns, for `Result.mapped`."""
    values = {name: np.asarray(column) for name, column in columns.items()}
    return gpd.GeoDataFrame(values, index=data.index, geometry=data.geometry.array)


def strict_json(value: Any) -> Any:
    """`value` in the types of JSON, with None for a number that JSON cannot hold."""
    if isinstance(value, (np.generic, np.ndarray)):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict_json(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [strict_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if is_dataclass(value):
        parts = {part.name: getattr(value, part.name) for part in fields(value)}
        return strict_json({"kind": type(value).__name__, **parts})
    return value if value is None or isinstance(value, (str, int)) else str(value)
