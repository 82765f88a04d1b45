"""The walk on many sites, by Vecchia's approximation Q = A'A to its precision.

Noise stays outside the approximation: the precision of walk and noise is Q(I + τQ)⁻¹. Systems in
Q + s·diag(m) are solved by conjugate gradients, with an incomplete Cholesky factor on A's own
pattern, which is so close to the whole factor that it also gives the determinant.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from spatialel.numerics.conjugate_gradients import conjugate_gradients
from spatialel.numerics.threads import thread_map
from spatialel.numerics.walks import kernels

# The step in log t of the integral behind a square root. Its error is 4·exp(-π²/step), 0.35%.
_STEP = 1.4
_TOLERANCE = 1e-4
_SITES_PER_JOB = 2048
_COLUMNS_AT_ONCE = 32


class SparseWalk:
    """Row i of A is `diagonal[i]` on site i, and `weights[i]` on its `parents` (then -1).

    `points` are distinct and run from coarse to fine. `curvature` is one over the globe's radius
    in their unit, and 0 in the plane.
    """

    def __init__(
        self, points: np.ndarray, parents: np.ndarray, masses: np.ndarray, curvature: float
    ) -> None:
        self.masses, self.parents = masses, parents
        self.weights, self.diagonal = np.zeros(parents.shape), np.zeros(len(points))
        factor = self.parents, self.weights, self.diagonal
        thread_map(
            lambda first: kernels.krige(points, curvature, first, first + _SITES_PER_JOB, *factor),
            range(1, len(points), _SITES_PER_JOB),
        )
        self._gram = kernels.gram_on_pattern(*factor)
        self._root = np.sqrt(masses)[:, None]
        spread = np.sqrt(np.cov(points.T, aweights=masses, ddof=0).trace())
        self._lowest = 1 / (spread * masses.sum())
        self._highest = 3 * float((self._gram[1] / masses).max())

    def precision(self, columns: np.ndarray) -> np.ndarray:
        """Q times `columns`."""
        return kernels.gram_times(self.parents, self.weights, self.diagonal, columns)

    def factor(self, shift: float) -> tuple[np.ndarray, np.ndarray]:
        """The weights and diagonal of L, laid out as A's, with L'L close to Q + shift·diag(m)."""
        weights, diagonal = self._gram[0].copy(), self._gram[1] + shift * self.masses
        floor = self.diagonal**2 + shift * self.masses
        kernels.incomplete_cholesky(self.parents, weights, diagonal, floor)
        return weights, diagonal

    def solve(
        self, shift: float, factor: tuple[np.ndarray, np.ndarray], right: np.ndarray
    ) -> np.ndarray:
        """(Q + shift·diag(m))⁻¹·right, where `factor` is that of `shift`."""
        return conjugate_gradients(
            lambda columns: self.precision(columns) + shift * self.masses[:, None] * columns,
            partial(kernels.gram_solve, self.parents, *factor),
            right,
            _TOLERANCE,
        )

    def inverse(self, columns: np.ndarray) -> np.ndarray:
        """B⁺·columns."""
        return self.precision(np.ascontiguousarray(columns / self._root)) / self._root

    def whiten(self, columns: np.ndarray, noise: float) -> np.ndarray:
        """The symmetric root of (B + τ·I)⁺ times `columns`.

        With ν = μ / (1 + τμ) for an eigenvalue μ of B⁺, √ν = (2/π)·∫ ν / (ν + t²) dt. The
        trapezoid rule in log t makes that a sum of solves, and its two tails are geometric series.
        """
        low, high = (np.sqrt(mu / (1 + noise * mu)) for mu in (self._lowest, self._highest))
        nodes = high * np.exp(_STEP * np.arange(0.5, np.log(low / high) / _STEP - 1, -1))
        tail = 1 / np.expm1(_STEP)

        def term(t: float) -> np.ndarray:
            share = 1 / (1 + noise * t**2)
            return t * share * self._high_pass(columns, share * t**2)[0]

        whole = self._high_pass(columns, 1 / noise)[0] / noise if noise else self.inverse(columns)
        total = tail * (whole / nodes[0] + nodes[-1] * self._centred(columns))
        for pair in np.array_split(nodes, -(-len(nodes) // 2)):
            total += sum(thread_map(term, pair))
        return 2 / np.pi * _STEP * self._centred(total)

    def forms(
        self, columns: np.ndarray, noises: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        """As `DenseWalk.forms`; the log determinant is up to a constant."""
        centred = self._centred(columns)

        def form(noise: float) -> tuple[np.ndarray, np.ndarray, float]:
            passed, log_determinant = self._high_pass(columns, 1 / noise)
            return centred, passed / noise, log_determinant + len(columns) * np.log(noise)

        for pair in np.array_split(noises, -(-len(noises) // 2)):
            yield from thread_map(form, pair)

    def _centred(self, columns: np.ndarray) -> np.ndarray:
        return columns - self._root * (self._root.T @ columns) / self.masses.sum()

    def _high_pass(self, columns: np.ndarray, shift: float) -> tuple[np.ndarray, float]:
        """μ / (μ + shift) applied to `columns`, and log det(Q + shift·diag(m))."""
        factor, passed = self.factor(shift), np.empty_like(columns)
        for first in range(0, columns.shape[1], _COLUMNS_AT_ONCE):
            some = slice(first, first + _COLUMNS_AT_ONCE)
            right = self.precision(np.ascontiguousarray(columns[:, some] / self._root))
            passed[:, some] = self._root * self.solve(shift, factor, right)
        return self._centred(passed), 2 * float(np.log(factor[1]).sum())
