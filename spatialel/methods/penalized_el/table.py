"""The rows that penalized EL takes to be independent, and how they are made from the data."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from spatialel.core.errors import InputError, counted, listing
from spatialel.core.notes import Note, Notes
from spatialel.methods.long_tails import skewness

MIN_ROWS, MAX_ROWS = 3, 100_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """Complete data, and the groups of its rows that are averaged into the rows of the test.

    `group_of` holds codes from 0. `neighbours` lists the pairs of groups that would be the first
    to show dependence. `row_noun` and `column_noun` say what the groups and columns are. `shapes`
    has a row for each column of `values` if those are regions, and otherwise one for each row.
    `inflation` is how many times too small a standard error from the groups may be.
    """

    values: np.ndarray
    names: tuple[str, ...]
    group_of: np.ndarray
    neighbors: np.ndarray
    row_noun: str
    column_noun: str
    shapes: gpd.GeoDataFrame | None = None
    compact_blocks: bool = False
    inflation: float = 1.0
    notes: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        if len(self) < MIN_ROWS:
            dropped = [note.text() for note in self.notes if note.code == "rows_dropped"]
            found = f"Too few {self.row_noun}s: {len(self)}, and at least {MIN_ROWS} are needed."
            raise InputError(" ".join([found, *dropped]))
        if len(self) > MAX_ROWS:
            raise InputError(
                f"There are {len(self):,} {self.row_noun}s, and the limit is {MAX_ROWS:,}. "
                "Average them with run= or blocks=."
            )
        if not self.varies.any():
            raise InputError(
                f"Every {self.column_noun} is constant over the {self.row_noun}s, so there is "
                "nothing to test."
            )

    def __len__(self) -> int:
        return len(self._sizes)

    @cached_property
    def means(self) -> np.ndarray:
        return self.values.mean(axis=0)

    @cached_property
    def group_means(self) -> np.ndarray:
        n = len(self.values)
        members = sparse.csr_array((np.ones(n), (self.group_of, np.arange(n))))
        return members @ self.values / self._sizes[:, None]

    @cached_property
    def scales(self) -> np.ndarray:
        """The size of each column's values."""
        return np.abs(self.values).max(axis=0)

    @cached_property
    def varies(self) -> np.ndarray:
        """Which columns differ between the groups by more than rounding."""
        return np.ptp(self.group_means, axis=0) > 1e-13 * self.scales

    @cached_property
    def scaled_rows(self) -> np.ndarray:
        """The values before any averaging, for the columns that vary, in units of `scales`."""
        return self.values[:, self.varies] / self.scales[self.varies]

    @cached_property
    def skews(self) -> np.ndarray:
        """The skewness of `scaled_rows`. A few group means could not show it."""
        return skewness(self.scaled_rows)

    def growths(self) -> np.ndarray:
        """How fast each column's variance grows as its mean falls, and as it rises: two rows.

        A column that missed its long tail looks less skewed than it is, so each is taken to be at
        least as skewed as the median column.
        """
        sides = np.array([-self.skews, self.skews])
        sides = np.maximum(sides, np.median(sides, axis=1, keepdims=True))
        growths = np.zeros((2, len(self.names)))
        growths[:, self.varies] = sides / self.scaled_rows.std(axis=0) / self.scales[self.varies]
        return growths

    def deviations(self, centres: np.ndarray) -> np.ndarray:
        """Each group's mean less `centres`, for the columns that vary, in units of `scales`.

        A group counts in proportion to its size, so that the deviations average to those of the
        overall means.
        """
        apart = (self.group_means - centres)[:, self.varies] / self.scales[self.varies]
        return apart * (self._sizes / self._sizes.mean())[:, None]

    def targets(self, mean: Any) -> np.ndarray:
        """The tested mean of each column, from a number, a sequence or a mapping by name."""
        if isinstance(mean, (Mapping, pd.Series)):
            by_name = {str(name): value for name, value in mean.items()}
            if missing := [name for name in self.names if name not in by_name]:
                raise InputError(f"mean has no value for {listing(missing)}. Add them.")
            mean = [by_name[name] for name in self.names]
        try:
            targets = np.array(mean, dtype=float)
        except (TypeError, ValueError):
            targets = np.array(np.nan)
        if not np.isfinite(targets).all():
            raise InputError("mean must hold finite numbers.")
        if targets.shape not in ((), (len(self.names),)):
            raise InputError(
                f"mean has shape {targets.shape} for {counted(len(self.names), self.column_noun)}. "
                "Give one number, one for each, or a mapping by name."
            )
        targets = np.full(len(self.names), targets)
        ranges = np.ptp(self.group_means, axis=0)
        if (far := self.varies & (np.abs(targets - self.means) / 1e12 > ranges)).any():
            raise InputError(
                f"The tested mean of {listing(np.array(self.names)[far])} is over 10¹² times the "
                "range of the data away from them. Check its units."
            )
        return targets

    @cached_property
    def _sizes(self) -> np.ndarray:
        return np.bincount(self.group_of)


def complete_rows(values: np.ndarray, names: list[str], noun: str) -> tuple[np.ndarray, Notes]:
    """Which rows have no gap, and a note on the others."""
    gaps = np.isnan(values)
    keep = ~gaps.any(axis=1)
    if keep.all():
        return keep, Notes()
    where = listing(np.array(names)[gaps.any(axis=0)])
    lost = counted(int((~keep).sum()), noun)
    dropped = Note("rows_dropped", f"Dropped {lost} with a missing or infinite value in {where}.")
    return keep, Notes([dropped])
