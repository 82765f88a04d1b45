"""The walk on many sites, by Vecchia's approximation Q = A'A to its precision.

Noise stays outside the approximation: the precision of walk and noise is Q(I + τQ)⁻¹. Systems in
Q + s·diag(m) are solved by conjugate gradients, with an incomplete Cholesky factor on A's own
pattern, which is so close to the whole factor that it also gives the determinant.
"""

from collections.abc import Iterator
from functools import partial
from uuid import uuid4

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from spatialel.core import cache
from spatialel.numerics.conjugate_gradients import conjugate_gradients
from spatialel.numerics.probing import probe_vectors
from spatialel.numerics.threads import thread_map
from spatialel.numerics.vecchia import Factor, Variogram, vecchia_factor
from spatialel.numerics.walks import kernels

# The step in log t of the integral behind a square root. Its error is 4·exp(-π²/step), 0.35%.
_STEP = 1.4
_TOLERANCE = 1e-4
_COLUMNS_AT_ONCE = 32


class SparseWalk:
    """Row i of A is `diagonal[i]` on site i, and `weights[i]` on its `parents` (then -1).

    `points` are distinct, and each comes after its parents. `curvature` is one over the globe's
    radius in their unit, and 0 in the plane. A step's variance is its length to the `power`.
    """

    # Up to this many sites, the factors behind the likelihood are kept for the next regression.
    factors_kept_up_to = 30_000

    def __init__(
        self,
        points: np.ndarray,
        parents: np.ndarray,
        masses: np.ndarray,
        curvature: float,
        power: float = 1.0,
    ) -> None:
        self.masses, self.parents, self._token = masses, parents, uuid4().hex
        self.weights, self.diagonal = vecchia_factor(points, parents, Variogram(curvature, power))
        factor = self.parents, self.weights, self.diagonal
        self._gram = kernels.gram_on_pattern(*factor)
        self._root, self._points = np.sqrt(masses)[:, None], points
        radius = np.sqrt(np.cov(points.T, aweights=masses, ddof=0).trace())
        self._lowest = 1 / (radius * masses.sum())
        self._highest = 3 * float((self._gram[1] / masses).max())

    def precision(self, columns: np.ndarray) -> np.ndarray:
        """Q times `columns`."""
        columns = np.ascontiguousarray(columns)
        return kernels.gram_times(self.parents, self.weights, self.diagonal, columns)

    def factor(self, shift: float) -> Factor:
        """The weights and diagonal of L, laid out as A's, with L'L close to Q + shift·diag(m)."""
        weights, diagonal = self._gram[0].copy(), self._gram[1] + shift * self.masses
        floor = self.diagonal**2 + shift * self.masses
        kernels.incomplete_cholesky(self.parents, weights, diagonal, floor)
        return Factor(weights, diagonal)

    def solve(self, shift: float, factor: Factor, right: np.ndarray) -> np.ndarray:
        """(Q + shift·diag(m))⁻¹·right, where `factor` is that of `shift`."""
        return conjugate_gradients(
            lambda columns: self.precision(columns) + shift * self.masses[:, None] * columns,
            partial(kernels.gram_solve, self.parents, *factor),
            right,
            _TOLERANCE,
        )

    def inverse(self, columns: np.ndarray) -> np.ndarray:
        """B⁺·columns."""
        return self.precision(columns / self._root) / self._root

    def whiten(self, columns: np.ndarray, noise: float) -> np.ndarray:
        """The symmetric root of (B + τ·I)⁺ times `columns`.

        With ν = μ / (1 + τμ) for an eigenvalue μ of B⁺, √ν = (2/π)·∫ ν / (ν + t²) dt. The
        trapezoid rule in log t makes that a sum of solves, and its two tails are geometric series.
        """
        low, high = (np.sqrt(mu / (1 + noise * mu)) for mu in (self._lowest, self._highest))
        nodes = high * np.exp(_STEP * np.arange(0.5, np.log(low / high) / _STEP - 1, -1))
        tail, parts = 1 / np.expm1(_STEP), self._times_precision(columns)

        def high_pass(shift: float) -> np.ndarray:
            return self._high_pass(parts, shift, self.factor(shift))

        def term(t: float) -> np.ndarray:
            share = 1 / (1 + noise * t**2)
            return t * share * high_pass(share * t**2)

        whole = high_pass(1 / noise) / noise if noise else self.inverse(columns)
        total = tail * (whole / nodes[0] + nodes[-1] * self._centred(columns))
        for pair in np.array_split(nodes, -(-len(nodes) // 2)):
            total += sum(thread_map(term, pair))
        return 2 / np.pi * _STEP * self._centred(total)

    def precision_times(self, columns: np.ndarray, noise: float) -> np.ndarray:
        """(B + τ·I)⁺·columns."""
        if not noise:
            return self.inverse(columns)
        factor = self._kept_factor(1 / noise, always=True)
        return self._high_pass(self._times_precision(columns), 1 / noise, factor) / noise

    def precision_diagonal(self, noise: float) -> np.ndarray:
        """That of (B + τ·I)⁺, by probing: each entry is off by a few percent, without bias."""

        def probe() -> np.ndarray:
            colours = np.arange(len(self.masses)) % _COLUMNS_AT_ONCE
            along = np.argsort(KDTree(self._points).indices)
            probes = probe_vectors(colours, np.random.default_rng(0))[along]
            found = np.einsum("ik,ik->i", probes, self.precision_times(probes, noise))
            return np.maximum(found, 0.01 * np.median(found))

        return cache.cached((self._token, "diagonal", noise), probe)

    def gram(self, columns: sparse.csr_array) -> np.ndarray:
        """columns'·B⁺·columns."""
        n, most = self.parents.shape
        entries = self.weights.ravel(), self.parents.clip(0).ravel(), most * np.arange(n + 1)
        factor = sparse.csr_array(entries, (n, n)) + sparse.diags_array(self.diagonal)
        white = factor @ (columns / self._root)
        return (white.T @ white).toarray()

    def log_determinant(self, noise: float) -> float:
        """That of B + τ·I, up to a constant that is the same for every power."""
        return self._log_determinant(self._kept_factor(1 / noise, always=True), noise)

    def forms(
        self, columns: np.ndarray, noises: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        """As `DenseWalk.forms`."""
        centred, parts = self._centred(columns), self._times_precision(columns)

        def form(noise: float) -> tuple[np.ndarray, np.ndarray, float]:
            factor = self._kept_factor(1 / noise)
            passed = self._high_pass(parts, 1 / noise, factor) / noise
            return centred, passed, self._log_determinant(factor, noise)

        for pair in np.array_split(noises, -(-len(noises) // 2)):
            yield from thread_map(form, pair)

    def _centred(self, columns: np.ndarray) -> np.ndarray:
        return columns - self._root * (self._root.T @ columns) / self.masses.sum()

    def _log_determinant(self, factor: Factor, noise: float) -> float:
        log_ratio = np.log(factor.diagonal).sum() - np.log(self.diagonal[1:]).sum()
        return float(2 * log_ratio + len(self.masses) * np.log(noise))

    def _kept_factor(self, shift: float, always: bool = False) -> Factor:
        if len(self.masses) > self.factors_kept_up_to and not always:
            return self.factor(shift)
        return cache.cached((self._token, shift), lambda: self.factor(shift))

    def _times_precision(self, columns: np.ndarray) -> list[np.ndarray]:
        """Q times the sites' values, in parts of a few columns."""
        starts = range(_COLUMNS_AT_ONCE, columns.shape[1], _COLUMNS_AT_ONCE)
        parts = np.hsplit(columns / self._root, list(starts))
        return [self.precision(part) for part in parts]

    def _high_pass(self, parts: list[np.ndarray], shift: float, factor: Factor) -> np.ndarray:
        """μ / (μ + shift) applied to the columns that `_times_precision` made `parts` of."""
        solved = np.hstack([self.solve(shift, factor, part) for part in parts])
        return self._centred(self._root * solved)


def moving_slowly(points: np.ndarray, parents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order that has parents first and moves slowly over the map, and `parents` in it.

    The approximation is the same, but a site's parents are mostly in the processor's cache.
    """
    order = kernels.after_parents(parents, KDTree(points, balanced_tree=False).indices)
    places = np.r_[np.argsort(order), -1].astype(parents.dtype)
    return order, places[parents[order]]
