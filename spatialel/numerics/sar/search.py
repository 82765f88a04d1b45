"""Searching for ρ, which is handled on the logit of its range, where all is smooth in it."""

from collections.abc import Callable

import numpy as np

LOWEST_LOGIT, HIGHEST_LOGIT = -5.25, 9.0


def within_range(logit: float) -> float:
    """`logit`, held within the range that is searched."""
    return min(max(logit, LOWEST_LOGIT), HIGHEST_LOGIT)


def at_edge(logit: float, margin: float = 0.0) -> bool:
    """Whether a search ran to either end of ρ's range, or came within `margin` of it."""
    return not LOWEST_LOGIT + margin < logit < HIGHEST_LOGIT - margin


def least_on_grid(
    logits: np.ndarray, values: np.ndarray, loss: Callable[[np.ndarray], np.ndarray] = np.asarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each row of `values` at the evenly spaced `logits`, the least loss's place and value.

    `loss` is a rising function of the values, and a parabola is put through its least three.
    """
    best = np.clip(values.argmin(axis=1), 1, len(logits) - 2)
    left, middle, right = loss(np.take_along_axis(values, best[:, None] + [-1, 0, 1], axis=1).T)
    slope, curvature = (right - left) / 2, left + right - 2 * middle
    shift = np.clip(-slope / np.maximum(curvature, 1e-300 + np.abs(slope)), -1, 1)
    least = middle + shift * slope + shift**2 * curvature / 2
    return logits[best] + shift * (logits[1] - logits[0]), least


def golden_section(
    function: Callable[[np.ndarray], np.ndarray], count: int, highest: float, tolerance: float
) -> np.ndarray:
    """The logits up to `highest` that solve `count` problems, too costly to put on a grid."""
    golden = (np.sqrt(5) - 1) / 2
    low, high = np.full(count, LOWEST_LOGIT), np.full(count, highest)
    best = low + golden * (high - low)
    least = function(best)
    while np.abs(high - low).max() > tolerance:
        # `best` always lies nearer to `high`, which may be either end.
        trial = high - golden * (high - low)
        found = function(trial)
        better = found < least
        low, high = np.where(better, low, high), np.where(better, best, trial)
        best, least = np.where(better, trial, best), np.where(better, found, least)
    return best
