"""Summing rows by group."""

import numpy as np


def group_sums(codes: np.ndarray, values: np.ndarray, groups: int = 0) -> np.ndarray:
    """The sum of the (n, r) `values` for each code from 0, in at least `groups` rows."""
    return np.column_stack([np.bincount(codes, column, groups) for column in values.T])
