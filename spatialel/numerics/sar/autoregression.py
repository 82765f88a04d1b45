"""The filter A = I - ρW of a simultaneous autoregression: its range, determinant and inverse."""

from typing import TypeVar

import numpy as np
from scipy import sparse
from scipy.interpolate import make_interp_spline
from scipy.sparse.linalg import ArpackError, SuperLU, eigs, splu
from scipy.special import expit

from spatialel.core import cache
from spatialel.numerics.add_row import add_row
from spatialel.numerics.compiled import kernel
from spatialel.numerics.el.scalar import SIMD
from spatialel.numerics.sar.search import HIGHEST_LOGIT, LOWEST_LOGIT, least_on_grid
from spatialel.numerics.threads import thread_map

_SEARCH = np.linspace(LOWEST_LOGIT, HIGHEST_LOGIT, 191)
_FEW_ROWS = 250

Values = TypeVar("Values", float, np.ndarray)


class Autoregression:
    """What depends only on a row-standardised W. ρ ranges from `lowest` to 1."""

    def __init__(self, weights: sparse.csr_array) -> None:
        self.weights = weights
        self.n = weights.shape[0]
        self.lowest = _lowest_rho(weights)
        knots = np.linspace(LOWEST_LOGIT, HIGHEST_LOGIT, 58 if self.n <= _FEW_ROWS else 20)
        self._identity, self._columns = sparse.eye_array(self.n, format="csc"), weights.tocsc()
        # Finding a good order is half of a factorisation's work, and one serves every ρ.
        order = np.argsort(_factors(self._identity - self._columns / 2).perm_c)
        ordered = sparse.csc_array(weights[order][:, order])

        def exact(logit: float) -> float:
            factors = _factors(self._identity - self.rho(logit) * ordered, "NATURAL")
            return float(np.log(np.abs(factors.U.diagonal())).sum())

        self.log_determinant = make_interp_spline(knots, thread_map(exact, knots), k=5)
        rhos = self.rho(_SEARCH)
        penalty = np.exp(-2 * self.log_determinant(_SEARCH) / self.n)
        self._search = penalty * np.array([np.ones_like(rhos), -2 * rhos, rhos**2])

    def rho(self, logit: Values) -> Values:
        """ρ for a logit, or for an array of them."""
        return self.lowest + (1 - self.lowest) * expit(logit)

    def logit(self, rho: float) -> float:
        """The inverse of `rho`."""
        return float(np.log((rho - self.lowest) / (1 - rho)))

    def lag_trace(self, logit: float) -> float:
        """tr(WA⁻¹), which is -d log|A| / dρ."""
        slope = (1 - self.lowest) * expit(logit) * expit(-logit)
        return float(-self.log_determinant(logit, nu=1) / slope)

    def most_likely(self, errors: np.ndarray, lagged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each column R of `errors`, the logit that minimises n·log σ̂² - 2·log|A|, and that
        minimum. `lagged` is WR."""
        pairs = [(errors, errors), (errors, lagged), (lagged, lagged)]
        moments = np.column_stack([np.einsum("ij,ij->j", *pair) for pair in pairs])
        return least_on_grid(
            _SEARCH,
            moments @ self._search,
            lambda sums: self.n * np.log(np.maximum(sums / self.n, 1e-300)),
        )

    def inverse(self, rho: float) -> "Inverse":
        """A⁻¹, as sparse factors."""
        return Inverse(_factors(self._identity - rho * self._columns))


def _factors(matrix: sparse.csc_array, order: str = "MMD_AT_PLUS_A") -> SuperLU:
    options = {"SymmetricMode": True}
    return splu(matrix, order, diag_pivot_thresh=0.01, relax=1, panel_size=4, options=options)


def autoregression(weights: sparse.csr_array) -> Autoregression:
    """The process on `weights`, from the cache if any method has made it before."""
    return cache.cached(("SAR process", weights_key(weights)), lambda: Autoregression(weights))


def weights_key(weights: sparse.csr_array) -> str:
    return cache.digest(weights.indptr, weights.indices, weights.data)


class Inverse:
    """Solves with a sparse LU factorisation, many columns at a time (SuperLU's own takes them one
    by one, several times more slowly)."""

    def __init__(self, factors: SuperLU) -> None:
        self.lower, self.upper = factors.L, factors.U
        self.row_places, self.column_places = factors.perm_r.copy(), factors.perm_c.copy()
        self.pivots = self.upper.diagonal()

    def times(self, columns: np.ndarray, transposed: bool = False) -> np.ndarray:
        """A⁻¹, or its transpose, times the (n, k) `columns`."""
        steps = [(self.lower, np.ones(len(self.pivots))), (self.upper, self.pivots)]
        entry, leaving = self.row_places, self.column_places
        if transposed:
            steps, entry, leaving = steps[::-1], leaving, entry
        sources = np.empty_like(entry)
        sources[entry] = np.arange(len(entry))
        solved = np.ascontiguousarray(columns, dtype=float).take(sources, axis=0)
        for forward, (factor, diagonal) in zip((True, False), steps, strict=True):
            parts = factor.indptr, factor.indices, factor.data
            _substitute(*parts, diagonal, solved, forward, transposed)
        return solved.take(leaving, axis=0)


@kernel(fastmath=SIMD, error_model="numpy")
def _substitute(
    starts: np.ndarray,
    others: np.ndarray,
    entries: np.ndarray,
    diagonal: np.ndarray,
    values: np.ndarray,
    forward: bool,
    by_rows: bool,
) -> None:
    """Solve in place with a triangular matrix that is compressed by rows or by columns."""
    n, width = values.shape
    for step in range(n):
        i = step if forward else n - 1 - step
        scale = 1 / diagonal[i]
        for place in range(starts[i], starts[i + 1]):
            if others[place] == i:
                continue
            if by_rows:
                add_row(values, i, values, others[place], -entries[place])
            else:
                add_row(values, others[place], values, i, -entries[place] * scale)
        for k in range(width):
            values[i, k] *= scale


def _lowest_rho(weights: sparse.csr_array) -> float:
    """One over the least real part of W's eigenvalues. -1, which is always safe, if that fails."""
    n = weights.shape[0]
    if n <= _FEW_ROWS:
        least = np.linalg.eigvals(weights.toarray()).real.min()
    else:
        start = np.random.default_rng(0).standard_normal(n)
        try:
            found = eigs(weights, 1, which="SR", v0=start, tol=1e-4, maxiter=300, rng=0)[0]
        except ArpackError:
            return -1.0
        least = found.real.min()
    return float(1 / max(least, -1)) if least < -1e-3 else -1.0
