"""The least-squares equations, x̃·(y - x'β)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialel.methods.block_el.blocking import Blocking
from spatialel.methods.block_el.estimates.equations import BlockSums, Equations
from spatialel.model.fit import Fit

_MAX_STORED_SLOPES = 30_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Regression(Equations):
    """The equations of some coefficients, with any others and absorbed effects partialled out.

    `partial` says whether `subset` may partial more out, rather than leave them to be profiled.
    """

    influence: np.ndarray
    residuals: np.ndarray
    partial: bool

    @classmethod
    def of(cls, fit: Fit, partial: bool) -> "Regression":
        return cls(
            terms=fit.terms,
            start=fit.coefficients,
            scales=np.sqrt(np.mean(fit.influence**2, axis=0) * np.mean(fit.residuals**2)),
            headline=int(fit.terms[0] == "Intercept" and len(fit.terms) > 1),
            influence=fit.influence,
            residuals=fit.residuals,
            partial=partial,
        )

    @cached_property
    def regressors(self) -> np.ndarray:
        """What is left of the regressors, recovered from x̃ = n·X(X'X)⁻¹."""
        basis, triangle = np.linalg.qr(self.influence)
        return len(basis) * np.linalg.solve(triangle, basis.T).T

    def rows(self, theta: np.ndarray) -> np.ndarray:
        return self.influence * (self.residuals + self.regressors @ (self.start - theta))[:, None]

    def over(self, blocking: Blocking) -> BlockSums:
        if len(blocking) * len(self.terms) ** 2 > _MAX_STORED_SLOPES:
            return super().over(blocking)
        slopes = [blocking.sums(self.influence * x[:, None]) for x in self.regressors.T]
        return _LinearSums(self, blocking, blocking.sums(self.rows(self.start)), np.dstack(slopes))

    def subset(self, positions: Sequence[int]) -> "Regression | None":
        kept = list(positions)
        if not self.partial:
            return None
        return Regression(
            terms=tuple(self.terms[k] for k in kept),
            start=self.start[kept],
            scales=self.scales[kept],
            influence=self.influence[:, kept],
            residuals=self.residuals,
            partial=True,
        )


@dataclass(frozen=True, eq=False)
class _LinearSums(BlockSums):
    scores: np.ndarray
    slopes: np.ndarray

    def __call__(self, theta: np.ndarray) -> np.ndarray:
        shift = self.slopes.reshape(-1, len(theta)) @ (self.equations.start - theta)
        return self.scores + shift.reshape(self.scores.shape)

    def total_slopes(self, theta: np.ndarray) -> np.ndarray:
        return -self.slopes.sum(axis=0)

    def pull_back(self, theta: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        return -gradient.ravel() @ self.slopes.reshape(-1, len(theta))
