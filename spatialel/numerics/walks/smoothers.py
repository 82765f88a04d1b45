"""Separating a walk from its noise, for walks of any roughness: Var(f_i - f_j) = d_ij^power.

As in the rest of this package, values are taken times √m, so that the noise is τ·I. The smoother
is S = B(B + τ·I)⁻¹, and 1 on the constant. Given the data, the walk has the covariance τ·S.
"""

from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from spatialel.numerics.sequential_field import SequentialRoot
from spatialel.numerics.threads import thread_map
from spatialel.numerics.vecchia import Factor
from spatialel.numerics.walks import kernels
from spatialel.numerics.walks.dense import DenseWalk
from spatialel.numerics.walks.sparse import SparseWalk

# Random signs estimate the diagonal of I - S, to about 10% with this many columns.
_PROBES = 32
_DRAWS_PER_JOB = 48
# Fewer than a slope needs, and twice as quick: tests compare the draws with the exact ones.
_PARENTS = 20


class DenseSmoother(DenseWalk):
    """Exact, from the eigenvectors. Distances are straight, since arcs allow no power above 1."""

    def __init__(self, points: np.ndarray, masses: np.ndarray, power: float) -> None:
        super().__init__(cdist(points, points) ** power, masses)
        # Draws need no more than single precision, which is twice as quick.
        constant = np.sqrt(masses / masses.sum())
        self._basis = np.column_stack([constant, self.vectors]).astype(np.float32)

    def residuals(self, values: np.ndarray, noises: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(I - S)·values and the diagonal of I - S, with a column for each τ."""
        shares = noises / (self.variances[:, None] + noises)
        return self.vectors @ (shares * (values @ self.vectors)[:, None]), self.vectors**2 @ shares

    def errors(
        self, normals: np.ndarray, shocks: np.ndarray, noises: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A root of S times `normals`, and S·`shocks`. Each column has its own τ, in order."""
        shares = (1 / (1 + np.r_[0, 1 / self.variances][:, None] * noises)).astype(np.float32)
        basis = self._basis
        return basis @ (np.sqrt(shares) * normals), basis @ (shares * (basis.T @ shocks))


class SparseSmoother(SparseWalk):
    """As `DenseSmoother`, by Vecchia's approximation. Draws use the incomplete factor as it is."""

    factors_kept_up_to = 0  # four roughnesses' factors would crowd the cache

    def __init__(
        self, points: np.ndarray, parents: np.ndarray, masses: np.ndarray, power: float
    ) -> None:
        super().__init__(points, _nearest(points, parents), masses, 0.0, float(power))

    def residuals(self, values: np.ndarray, noises: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(values), _PROBES))
        probed, own = (
            self.precision(signs / self._root),
            self.precision(values[:, None] / self._root),
        )

        def one(noise: float) -> tuple[np.ndarray, np.ndarray]:
            factor = self.factor(1 / noise)
            passed = self._root * kernels.gram_solve(self.parents, *factor, probed)
            left = self._root * self.solve(1 / noise, factor, own)
            return left[:, 0], np.clip((signs * passed).mean(axis=1), 1e-6, 1)

        residuals, diagonals = zip(*thread_map(one, noises), strict=True)
        return np.column_stack(residuals), np.column_stack(diagonals)

    def errors(
        self, normals: np.ndarray, shocks: np.ndarray, noises: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        drawn, smoothed = np.empty_like(normals), np.empty_like(shocks)

        def job(noise: float, factor: Factor, columns: np.ndarray) -> None:
            some = slice(columns[0], columns[-1] + 1)
            inverse = SequentialRoot.inverting(self.parents, factor)
            drawn[:, some] = self._root / np.sqrt(noise) * inverse.times(normals[:, some])
            right = (self._root / noise).astype(np.float32) * shocks[:, some]
            smoothed[:, some] = self._root * kernels.gram_solve(self.parents, *factor, right)

        for noise in np.unique(noises):
            columns = np.flatnonzero(noises == noise)
            batches = np.array_split(columns, -(-len(columns) // _DRAWS_PER_JOB))
            thread_map(partial(job, noise, self.factor(1 / noise)), batches)
        return drawn, smoothed


def _nearest(points: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """The nearest few of each site's `parents`, from the latest to the earliest."""
    apart = sum((axis[parents] - axis[:, None]) ** 2 for axis in points.T)
    kept = np.argsort(np.where(parents < 0, np.inf, apart), axis=1, kind="stable")[:, :_PARENTS]
    return np.ascontiguousarray(np.sort(np.take_along_axis(parents, kept, axis=1))[:, ::-1])
