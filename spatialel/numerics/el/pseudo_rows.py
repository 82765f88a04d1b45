"""Adjusted empirical likelihood: pseudo-rows that put zero inside the hull."""

from dataclasses import dataclass

import numpy as np

from spatialel.numerics.el.solver import el_statistics, relaxed_el

_SHRINKAGE = 0.1  # a judgement: enough to leave the statistic unbounded, and little else


@dataclass(frozen=True)
class Adjustment:
    """The pseudo-row -a·T̄, or two of them, for 2a and -a, where a is negative. 0 adds none.

    With `shrink`, each is divided by 1 + 0.1·T̄'V⁻¹T̄, V being the covariance of the rows.
    Without it the statistic is bounded, and with few rows it never rejects.

    Examples
    --------
    >>> Adjustment(1.0, shrink=False).extend(np.array([[1.0], [3.0]])).ravel()
    array([ 1.,  3., -2.])
    """

    a: float = 0.0
    shrink: bool = True

    def extend(self, rows: np.ndarray) -> np.ndarray:
        """`rows`, shaped (..., rows, equations), with the pseudo-rows after them."""
        if self.a == 0:
            return rows
        mean, _, divisor = self._parts(rows)
        pseudo = -self._multiples[:, None] * mean / divisor
        return np.concatenate([rows, pseudo.astype(rows.dtype)], axis=-2)

    def statistics(self, samples: np.ndarray) -> np.ndarray:
        """The adjusted statistic of each sample, shaped (samples, rows, equations)."""
        return el_statistics(self.extend(samples) if samples.shape[-1] else samples)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """`statistics` for one equation, with `samples` shaped (samples, rows)."""
        return self.statistics(samples[..., None])

    def relaxed(self, rows: np.ndarray) -> tuple[float, np.ndarray]:
        """`relaxed_el` with the pseudo-rows, and its gradient in the real rows."""
        value, gradient = relaxed_el(self.extend(rows))
        if self.a == 0:
            return value, gradient
        size = len(rows)
        mean, solved, divisor = self._parts(rows)
        pull = -self._multiples @ gradient[size:]
        gradient = gradient[:size] + pull / (size * divisor)
        if self.shrink:
            growth = 2 * _SHRINKAGE / size * (1 - (rows - mean) @ solved.T) * solved
            gradient -= (mean @ pull) / divisor**2 * growth
        return value, gradient

    @property
    def _multiples(self) -> np.ndarray:
        return np.array([self.a] if self.a > 0 else [2 * self.a, -self.a])

    def _parts(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """T̄ and V⁻¹T̄ as rows, and what the pseudo-rows are divided by."""
        mean = rows.mean(axis=-2, keepdims=True, dtype=float)
        spread = rows.std(axis=-2, keepdims=True, dtype=float)
        spread[spread == 0] = 1
        standard = (rows - mean) / spread
        correlation = standard.swapaxes(-1, -2) @ standard / rows.shape[-2]
        correlation += 1e-13 * np.eye(rows.shape[-1])
        solved = np.linalg.solve(correlation, (mean / spread).swapaxes(-1, -2))
        solved = solved.swapaxes(-1, -2) / spread
        distance = (mean * solved).sum(axis=-1, keepdims=True)
        return mean, solved, 1 + self.shrink * _SHRINKAGE * distance
