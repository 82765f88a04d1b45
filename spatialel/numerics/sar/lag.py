"""G = WA⁻¹ at one ρ, as the SAR score needs it: exactly, or from probe vectors on a large map.

The score e'G̃e, with G̃ the symmetric part of G, is split into martingale differences, one a row.
Any order of the rows will do. On a large map they come in `COLOURS` runs, such that the rows of
a run lie far apart. The products between runs then take one solve a run, and the few that fall
within a run are shared equally between their two rows. The total stays exact.
"""

import numpy as np

from spatialel.numerics.probing import probe_vectors
from spatialel.numerics.sar.autoregression import Autoregression, Inverse
from spatialel.numerics.sar.multiplier import Multiplier
from spatialel.numerics.sar.smoothers import Smoother

COLOURS = 32


def by_colour(order: np.ndarray) -> np.ndarray:
    """Colour the rows of `order` in turn, and put the colours one after another."""
    return np.concatenate([order[colour::COLOURS] for colour in range(COLOURS)])


class LagMatrix:
    """G̃ at one logit of ρ. `seed` is None for exact values, and otherwise fixes the probes.

    Attributes
    ----------
    diagonal, row_means : ndarray
        Those of G̃.
    information : float
        tr(C'C + C²) for C = G - (tr G / n)·I: the Fisher information on ρ under normal errors.
    """

    def __init__(self, process: Autoregression, logit: float, seed: int | None) -> None:
        self.weights, self.seed = process.weights, seed
        self.multiplier = Multiplier(process, process.rho(logit))
        n = process.n
        self.colours = np.sort(np.arange(n) % COLOURS)
        probes = self._probes()
        if seed is None:
            lag = self.multiplier.times(probes)
            images = (lag + lag.T) / 2
            self.triangle = np.tril(images, -1)
        else:
            images = self._times(probes)
        self.diagonal = np.einsum("ij,ij->i", probes, images)
        if seed is not None:
            self.diagonal += process.lag_trace(logit) / n - self.diagonal.mean()
        self.row_means = self._times(np.full((n, 1), 1 / n))[:, 0]
        self.information = 2 * float(((images - self.diagonal.mean() * probes) ** 2).sum())
        self._probed_trace = self._centred_trace(probes, images)

    def earlier(self, columns: np.ndarray) -> np.ndarray:
        """Σ_(j<i) g̃_ij·v_j, for each row i and each column v."""
        if self.seed is None:
            return self.triangle @ columns
        rows = np.arange(len(columns))
        counted = (np.sign(np.arange(COLOURS) - self.colours[:, None]) + 1) / 2
        sums = [self._times(counted * v[:, None])[rows, self.colours] for v in columns.T]
        return np.column_stack(sums) - self.diagonal[:, None] * columns / 2

    def centred_sides(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """C's diagonal, and Σ c_ij·v_j over j < i and over j > i, for the rows v of `vectors`.

        C is G̃ with its rows and columns demeaned, less its mean diagonal.
        """
        means, offsets = self.row_means, self.row_means - self.row_means.mean()
        earlier = self.earlier(vectors.T).T
        earlier -= offsets * _sums_before(vectors) + _sums_before(means * vectors)
        whole = self._times((vectors - vectors.mean(axis=1, keepdims=True)).T).T
        whole -= whole.mean(axis=1, keepdims=True)
        diagonal = self.diagonal - means - offsets
        return diagonal - diagonal.mean(), earlier, whole - earlier - diagonal * vectors

    def smoothing_effects(
        self, smoother: Smoother, rho: float, inverse: Inverse
    ) -> tuple[float, float]:
        """tr(CBB') / tr(BB') and tr(BB') / n, where B = A(I - S)A⁻¹ takes ε to the residuals.

        A is the filter at `rho`, with the given `inverse`; C stays at this matrix's own ρ.
        """
        errors = inverse.times(self._probes())
        errors -= smoother.smooth(errors)
        residuals = errors - rho * (self.weights @ errors)
        trace = self.trace_over(residuals)
        total = float((residuals**2).sum())
        # The probes' own tr C, which would be zero if they were exact, cancels most of their error.
        return (trace - self._probed_trace) / total, total / len(errors)

    def trace_over(self, columns: np.ndarray) -> float:
        """Σ v'Cv over the columns v."""
        return self._centred_trace(columns, self.multiplier.times(columns))

    def _centred_trace(self, columns: np.ndarray, images: np.ndarray) -> float:
        """Σ v'Cv over the columns v, given `images` such that v'image = v'G̃v."""
        totals, grand_mean = columns.sum(axis=0), self.row_means.mean()
        demeaning = totals @ (grand_mean * totals - 2 * self.row_means @ columns)
        mean_diagonal = self.diagonal.mean() - grand_mean
        return float(
            np.vdot(columns, images) + demeaning - mean_diagonal * np.vdot(columns, columns)
        )

    def _times(self, columns: np.ndarray) -> np.ndarray:
        return (self.multiplier.times(columns) + self.multiplier.transposed_times(columns)) / 2

    def _probes(self) -> np.ndarray:
        """Z with ZZ' = I, exactly or on average: random signs, in a column for each colour."""
        if self.seed is None:
            return np.eye(len(self.colours))
        return probe_vectors(self.colours, np.random.default_rng([self.seed, COLOURS]))


def _sums_before(rows: np.ndarray) -> np.ndarray:
    return np.cumsum(rows, axis=1) - rows
