"""An estimating function that the caller supplies."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np

from spatialel.core.errors import InputError
from spatialel.methods.block_el.estimates.equations import Equations


@dataclass(frozen=True, eq=False, kw_only=True)
class Custom(Equations):
    """`function(data, theta)`, with a row for each row of `data` and a column for each equation."""

    function: Callable[[gpd.GeoDataFrame, np.ndarray], Any]
    data: gpd.GeoDataFrame

    @classmethod
    def of(cls, function: Callable[..., Any], start: Any, data: gpd.GeoDataFrame) -> "Custom":
        named = isinstance(start, Mapping)
        try:
            values = np.array(list(start.values()) if named else start, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.ndim != 1 or values.size == 0 or not np.isfinite(values).all():
            raise InputError(
                "With your own estimating function, start must give each parameter a first "
                f'value, such as start={{"rate": 1.0}}, not {start!r}.'
            )
        equations = cls(
            terms=tuple(map(str, start) if named else (f"theta{k}" for k in range(len(values)))),
            start=values,
            scales=np.where(values == 0, 1, np.abs(values)),
            function=function,
            data=data.copy(deep=False),
        )
        first = equations.rows(values)
        if not np.isfinite(first).all():
            raise InputError(
                "The estimating function is missing or infinite on some rows at start. Name every "
                "column that it reads in the formula, so that gaps are dropped, or change start."
            )
        if first.shape[1] < len(values):
            raise InputError(
                f"The estimating function returns {first.shape[1]} columns for {len(values)} "
                "parameters. It needs at least one for each."
            )
        return equations

    @property
    def steps(self) -> np.ndarray:
        return 1e-6 * self.scales

    def rows(self, theta: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            returned = self.function(self.data, theta.copy())
        try:
            rows = np.asarray(returned, dtype=float)
        except (TypeError, ValueError):
            rows = np.empty(0)
        if rows.ndim not in (1, 2) or len(rows) != len(self.data):
            raise InputError(
                f"The estimating function must return numbers with one row for each of the "
                f"{len(self.data):,} rows and one column for each equation, not shape {rows.shape}."
            )
        return rows.reshape(len(rows), -1)
