"""The spatial multiplier G = W(I - ρW)⁻¹ at one ρ: its products and traces, with no n x n array."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from spatialel.numerics.sar.autoregression import Autoregression

# The step of a central difference, as a share of the way to the nearer end of ρ's range. Its
# relative error is about the square of this.
_STEP = 1e-3


class Multiplier:
    """G at `rho`. With `scale`, its products are those of diag(scale)·G·diag(scale)⁻¹.

    That is the multiplier of a model whose rows have been multiplied by `scale`.
    """

    def __init__(
        self, process: Autoregression, rho: float, scale: np.ndarray | None = None
    ) -> None:
        self.process, self.rho, self.scaled = process, rho, scale is not None
        self.scale = np.ones((process.n, 1)) if scale is None else scale[:, None]
        self.inverse = process.inverse(rho)
        self.log_determinant = _log_determinant(self.inverse.pivots)

    def times(self, columns: np.ndarray) -> np.ndarray:
        if not self.scaled:
            return self.process.weights @ self.inverse.times(columns)
        return self.scale * (self.process.weights @ self.inverse.times(columns / self.scale))

    def transposed_times(self, columns: np.ndarray) -> np.ndarray:
        lagged = self.process.weights.T @ (columns * self.scale if self.scaled else columns)
        product = self.inverse.times(lagged, transposed=True)
        return product / self.scale if self.scaled else product

    @cached_property
    def traces(self) -> tuple[float, float]:
        """tr G and tr G², which are minus the first and second derivatives of log|I - ρW|."""
        step = _STEP * min(1 - self.rho, self.rho - self.process.lowest)
        below, above = (
            _log_determinant(self.process.inverse(self.rho + h).pivots) for h in (-step, step)
        )
        return (below - above) / (2 * step), (2 * self.log_determinant - below - above) / step**2

    @cached_property
    def sums(self) -> tuple[float, float]:
        """The sums of all the entries of G and of G², whatever the scale."""
        once = self.times(self.scale)
        return float((once / self.scale).sum()), float((self.times(once) / self.scale).sum())

    def sum_of_squares(self) -> float:
        """tr G'G, which is the derivative of log|A'A + t·W'W| at t = 0, for A = I - ρW.

        An imaginary t gives that derivative from one factorisation, with no cancellation.
        """
        scale = self.scale[:, 0]
        weights = sparse.diags_array(scale) @ self.process.weights @ sparse.diags_array(1 / scale)
        filtering = sparse.eye_array(len(scale)) - self.rho * weights
        step = 1e-30
        factors = splu(
            (filtering.T @ filtering + 1j * step * (weights.T @ weights)).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        pivots = factors.U.diagonal()
        return float((pivots.imag / pivots.real).sum() / step)


def _log_determinant(pivots: np.ndarray) -> float:
    return float(np.log(np.abs(pivots)).sum())
