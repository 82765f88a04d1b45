"""The grid of places by periods on which a transform acts, and how rows go onto it and back."""

from functools import cached_property

import numpy as np
from scipy import sparse

from spatialel.numerics.group_sums import group_sums


class Cells:
    """Each row's place and period. A cross-section has one period, and a place for each row.

    Columns come times `root`, the root of each row's precision. A *padded* column has a value for
    every cell, place by place, with zero where a cell is empty. If any cell holds several rows, it
    ends with each row's deviation from its cell's mean. A cell's value is that mean times the root
    of its place's `masses`: the precision of the place's average cell, so that one transform serves
    every period.
    """

    def __init__(self, places: np.ndarray, periods: np.ndarray, root: np.ndarray) -> None:
        self.places, self.periods, self.root = places, periods, root
        self.shape = int(places.max()) + 1, int(periods.max()) + 1
        self.size = self.shape[0] * self.shape[1]
        self.cell_of = places * self.shape[1] + periods
        self.totals = np.bincount(self.cell_of, root**2, self.size)
        self.seen = (self.totals > 0).reshape(self.shape)
        self.masses = self.totals.reshape(self.shape).sum(axis=1) / self.seen.sum(axis=1)
        self.empty = self.size - int(self.seen.sum())
        self.surplus = len(places) - int(self.seen.sum())

    @cached_property
    def regular(self) -> bool:
        """Whether each cell has one row, whose precision is the same in every period."""
        steady = np.abs(self.root - np.sqrt(self.masses)[self.places]).max() <= 1e-12
        return bool(steady) and not (self.empty or self.surplus)

    def pad(self, columns: np.ndarray, transposed: bool = False) -> np.ndarray:
        """Rows as padded columns; or with `transposed`, the transpose of `unpad`."""
        on_grid = self._scales[transposed] * (self._sums @ columns)
        return np.vstack([on_grid, self.deviations(columns)]) if self.surplus else on_grid

    def pad_sparse(self, columns: sparse.csr_array) -> sparse.csr_array:
        """The cells of `pad`, for sparse columns."""
        return sparse.csr_array(self._scales[0] * (self._sums @ columns))

    def unpad(self, padded: np.ndarray, transposed: bool = False) -> np.ndarray:
        """The inverse of `pad`, which drops empty cells; or with `transposed`, its transpose."""
        rows = self._sums.T @ (self._scales[not transposed] * padded[: self.size])
        return rows + self.deviations(padded[self.size :]) if self.surplus else rows

    def by_place(self, padded: np.ndarray) -> np.ndarray:
        """The cells of padded columns, shaped (places, periods, columns)."""
        return padded[: self.size].reshape(*self.shape, -1)

    def orthonormal_sums(self, columns: np.ndarray) -> np.ndarray:
        """Each cell's part of the columns, with its length kept; shaped as by `by_place`."""
        return self.by_place(self._sums @ columns / np.sqrt(self._divisors))

    def deviations(self, columns: np.ndarray) -> np.ndarray:
        """Each row less its cell's mean."""
        return columns - self._sums.T @ (self._sums @ columns / self._divisors)

    def less_means(self, codes: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Each row less the mean of its group, such as its period."""
        root = self.root[:, None]
        return (
            columns - root * (group_sums(codes, root * columns) / group_sums(codes, root**2))[codes]
        )

    @cached_property
    def _sums(self) -> sparse.csr_array:
        rows = np.arange(len(self.root))
        return sparse.csr_array((self.root, (self.cell_of, rows)), (self.size, len(rows)))

    @cached_property
    def _divisors(self) -> np.ndarray:
        return np.where(self.totals > 0, self.totals, 1)[:, None]

    @cached_property
    def _scales(self) -> tuple[np.ndarray, np.ndarray]:
        roots = np.repeat(np.sqrt(self.masses), self.shape[1])[:, None]
        return roots / self._divisors, 1 / roots


def varies_within(codes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each column of `values`, whether it differs between two rows of some group."""
    first = np.empty(codes.max() + 1, dtype=int)
    first[codes] = np.arange(len(codes))
    return np.asarray((values != values[first[codes]]).any(axis=0))
