"""The walk on few sites, from the eigenvectors of its covariance."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import eigh


class DenseWalk:
    """B = `vectors`·diag(`variances`)·`vectors`', for the distances `apart` among the sites."""

    def __init__(self, apart: np.ndarray, masses: np.ndarray) -> None:
        covariance = centred_covariance(apart, masses)
        variances, vectors = eigh(covariance, overwrite_a=True, check_finite=False, driver="evd")
        # The first belongs to the constant.
        self.variances, self.vectors = np.maximum(variances[1:], 1e-14), vectors[:, 1:]

    def whiten(self, columns: np.ndarray, noise: float) -> np.ndarray:
        """The symmetric root of (B + τ·I)⁺ times `columns`."""
        return self.vectors @ (self.vectors.T @ columns / np.sqrt(self.variances + noise)[:, None])

    def precision_times(self, columns: np.ndarray, noise: float) -> np.ndarray:
        """(B + τ·I)⁺·columns."""
        return self.vectors @ (self.vectors.T @ columns / (self.variances + noise)[:, None])

    def precision_diagonal(self, noise: float) -> np.ndarray:
        return self.vectors**2 @ (1 / (self.variances + noise))

    def gram(self, columns: sparse.csr_array) -> np.ndarray:
        """columns'·B⁺·columns."""
        return columns.T @ (columns.T @ self._inverse).T

    @cached_property
    def _inverse(self) -> np.ndarray:
        return self.vectors / self.variances @ self.vectors.T

    def log_determinant(self, noise: float) -> float:
        """That of B + τ·I, off the constant."""
        return float(np.log(self.variances + noise).sum())

    def forms(
        self, columns: np.ndarray, noises: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        """For each τ, F and G with F'G = columns'·(B + τ·I)⁺·columns; and log det(B + τ·I)."""
        rotated = self.vectors.T @ columns
        for noise in noises:
            yield rotated, rotated / (self.variances + noise)[:, None], self.log_determinant(noise)


def centred_covariance(apart: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """B, with the constant projected out."""
    shares, root = masses / masses.sum(), np.sqrt(masses)
    means = apart @ shares
    covariance = (means[:, None] + means - shares @ means - apart) / 2
    covariance *= root[:, None]
    covariance *= root
    return covariance
