"""Limits for combinations t'θ of the spline's coefficients: points of a curve, slopes, controls.

With V = (M + P)⁻¹, the error of t'θ̂ is a'ε, where a = AZVt, plus the bias of smoothing. EL on the
terms of a'ε gives the distance to each limit. That is then stretched for the bias, whose variance
comes from the spline's own prior, and for the error in ρ̂.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import fdtrc, ndtr, ndtri, stdtrit

from spatialel.core import progress
from spatialel.methods.sar_el.bands import POOLED_ROWS, batches, pooled_shares, quantile
from spatialel.methods.sar_el.long_range import CRITICAL_GAIN, LongRange, fit_long_range
from spatialel.methods.sar_el.spline.fit import SplineFit, SplineParameters, symmetric_root
from spatialel.numerics.el.scalar import scalar_statistic
from spatialel.numerics.group_sums import group_sums
from spatialel.numerics.sar.likelihood import el_reaches

DRAWS = 4000
# The next four are judgements from simulations on other maps than those on which
# `benchmarks.evidence sar_spline` measures them. The prior is rougher than real curves, so only
# this share of its bias counts; the curve's moves with λ count this many times over.
_PRIOR_SHARE, _MOVES = 0.5, 2
# The most that the logarithm of a standard error is in doubt, and the most leverage that counts.
_MOST_DOUBT = 0.7
_MOST_LEVERAGE = 0.95
_POINTS_AT_ONCE = 256


class Allowances(NamedTuple):
    """For each combination: the variance of a'ε under equal variances, that of everything else,
    and the standard deviation that ρ̂ gives to the logarithm of its standard error."""

    noise: np.ndarray
    rest: np.ndarray
    doubt: np.ndarray


class Limits:
    """Each method takes `rows`, which hold a combination t each. With `cautious`, no limit is
    narrower than any plausible long-range model asks for. With a panel's `places` (a code for each
    row), none is narrower than clustering by place asks for."""

    def __init__(
        self, parameters: SplineParameters, cautious: bool = False, places: np.ndarray | None = None
    ) -> None:
        self.places = places
        self.parameters, self.fit, self.cautious = parameters, parameters.fit, cautious
        self.best, self.solution = self.fit.best, self.fit.best.solution
        self.degrees = self.best.degrees - 1

    def estimates(self, rows: np.ndarray) -> np.ndarray:
        return rows @ self.solution.coefficients

    def reaches(
        self, rows: np.ndarray, level: float, simultaneous: bool = False, exact: bool = True
    ) -> np.ndarray:
        """The (rows, 2) distances below and above the estimates.

        If not `exact`, EL gives way to its normal approximation, which reads none of the data.
        """
        root, found = -stdtrit(self.degrees, (1 - level) / 2), self.allowances(rows)
        if exact:
            parts = batches(rows, _POINTS_AT_ONCE, len(self.fit.outcome))
            reaches, variances = np.empty((0, 2)), np.empty(0)
            for part in parts:
                progress.report(len(variances) / len(rows), "Finding the curve's limits")
                terms, shares = self._el_terms(part)
                reaches = np.vstack([reaches, el_reaches(terms, shares, root)])
                variances = np.r_[variances, np.einsum("ij,ij->i", terms, terms)]
        else:
            # A mean of m rows has a'a = 1/m, which stands in for the count of rows behind a point.
            pooling = POOLED_ROWS / (POOLED_ROWS + self.best.variance / found.noise)
            variances = pooling * found.noise + (1 - pooling) * _forms(rows, self.sandwich)
            reaches = root * np.sqrt(np.column_stack([variances, variances]))
        stretch = self._stretch(rows, variances, found)
        critical = _critical_values(level)(found.doubt)
        if simultaneous:
            stretch = stretch * self._widening(rows, found.doubt, critical, level)
        return reaches * (stretch * critical)[:, None]

    def coefficients(self, rows: np.ndarray, level: float) -> np.ndarray:
        """Each row's estimate, limits and p-value. The error in ρ̂ is allowed for as at 95%."""
        found, estimates = self.allowances(rows), self.estimates(rows)
        terms, shares = self._el_terms(rows)
        stretch = self._stretch(rows, np.einsum("ij,ij->i", terms, terms), found)
        terms *= (stretch * _critical_values(0.95)(found.doubt))[:, None]
        below, above = el_reaches(terms, shares, -stdtrit(self.degrees, (1 - level) / 2)).T
        at_zero = [scalar_statistic(row) for row in terms + shares * estimates[:, None]]
        p_values = fdtrc(1, self.degrees, at_zero)
        return np.column_stack([estimates, estimates - below, estimates + above, p_values])

    def allowances(self, rows: np.ndarray) -> Allowances:
        higher, noise = self.fit.higher, _forms(rows, self.noise)
        own, above = (f.variance * _forms(rows, f.solution.inverse) for f in (self.best, higher))
        doubt = np.abs(np.log(above / own)) / 2 * self._steps
        return Allowances(noise, _forms(rows, self.bias), np.minimum(doubt, _MOST_DOUBT))

    @cached_property
    def errors(self) -> np.ndarray:
        """The innovations, each scaled up by its leverage to the variance of ε."""
        leverages = (self.best.hat_root**2).sum(axis=1)
        return self.best.innovations / np.sqrt(1 - np.minimum(leverages, _MOST_LEVERAGE))

    @cached_property
    def noise(self) -> np.ndarray:
        """The covariance of VZ'A'ε if every ε has the same variance."""
        inverse = self.solution.inverse
        return self.best.variance * inverse @ self.solution.information @ inverse

    @cached_property
    def sandwich(self) -> np.ndarray:
        """The same with each row's own variance, and any correlation within a panel's places."""
        scores, inverse = self.best.columns * self.errors[:, None], self.solution.inverse
        if self.places is not None:
            scores = group_sums(self.places, scores)
        return inverse @ (scores.T @ scores) @ inverse

    @cached_property
    def bias(self) -> np.ndarray:
        """The covariance of what smoothing misses, and of the moves of θ̂ with λ̂ and ρ̂."""
        solution, variance = self.solution, self.best.variance
        total = _PRIOR_SHARE * variance * (solution.inverse * solution.penalties) @ solution.inverse
        for smooth, block in zip(self.fit.terms.smooths, solution.blocks, strict=True):
            # How far the block would move over the posterior of λ, from a prior that is even in
            # its effective parameters. Without this, a gentle bend that REML takes for a straight
            # line would get the limits of a straight line.
            own = 1 / (block.values + solution.penalties[smooth.bends.start])
            others = 1 / (block.values + block.ladder[:, None])
            gains = block.own_gains
            chances = np.exp((gains - gains.max()) / 2) * (others**2 @ block.values) * block.ladder
            chances /= chances.sum() + 1e-300
            moves = _MOVES * (others - own) * block.scores
            carried = solution.inverse[:, smooth.bends] @ block.vectors / own
            total += carried @ (moves.T * chances) @ moves @ carried.T
        shift = self._steps * (self.fit.higher.solution.coefficients - solution.coefficients)
        return total + np.outer(shift, shift)

    @cached_property
    def long_range(self) -> LongRange:
        return fit_long_range(self.fit.design, _used_columns(self.fit), self.fit.outcome)

    @property
    def widened(self) -> bool:
        """Whether the limits are at least those of the wider error model."""
        return self.cautious or self.long_range.gain > CRITICAL_GAIN

    @cached_property
    def wider(self) -> np.ndarray:
        """The covariance of VZ'A'AR under the wider error model."""
        found, weights = self.long_range, self.fit.design.process.weights
        columns = self.best.columns @ self.solution.inverse
        model = found.cautious if self.cautious else found.likeliest
        return model.covariance(columns - self.best.rho * (weights.T @ columns))

    @cached_property
    def _steps(self) -> float:
        """The standard error of ρ̂'s logit, in steps from the best fit to the higher one."""
        lower, upper = self.parameters.logit_limits(0.68)
        return min((upper - lower) / 2 / self.fit.design.stride, 2.0)

    def _el_terms(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each t, the terms a_i·e_i less their shares of their sum, and those shares."""
        loadings = self.best.columns @ (self.solution.inverse @ rows.T)
        squares = np.einsum("ij,ij->j", loadings, loadings)[:, None] + 1e-150
        shares = pooled_shares(loadings, squares)
        # A contrast needs the signs of a, or skewed errors would tilt its limits. A point of a
        # curve has few negative ones, and the band would jump wherever one of those changed.
        signs = np.where(rows[:, :1] == 0, loadings.T, 1.0)
        terms = np.copysign(np.sqrt(shares * squares), signs, order="C") * self.errors
        return terms - shares * terms.sum(axis=1, keepdims=True), shares

    def _stretch(self, rows: np.ndarray, variances: np.ndarray, found: Allowances) -> np.ndarray:
        """The whole standard error over the part that EL sees, whose squares are `variances`."""
        noise = variances
        if self.places is not None:
            noise = np.maximum(noise, _forms(rows, self.sandwich))
        if self.widened:
            noise = np.maximum(noise, _forms(rows, self.wider))
        return np.sqrt((noise + found.rest) / variances)

    def _widening(
        self, rows: np.ndarray, doubt: np.ndarray, critical: np.ndarray, level: float
    ) -> float:
        """How many times wider the limits must be to hold at all the `rows` at once."""
        rng = np.random.default_rng([self.fit.design.seed, DRAWS])
        root = symmetric_root((self.noise + self.sandwich) / 2 + self.bias)
        normals = rng.standard_normal((len(root), DRAWS), dtype="f4")
        in_rho, in_scale = rng.standard_normal(DRAWS, "f4"), rng.chisquare(self.degrees, DRAWS)
        loadings, largest = rows @ root, np.zeros(DRAWS)
        loadings /= (np.linalg.norm(loadings, axis=1) * critical)[:, None]
        for some in batches(np.arange(len(rows)), _POINTS_AT_ONCE, DRAWS):
            pivots = np.abs(loadings[some].astype("f4") @ normals)
            pivots *= np.exp(np.outer(doubt[some].astype("f4"), in_rho))
            largest = np.maximum(largest, pivots.max(axis=0))
        needed = float(quantile(largest / np.sqrt(in_scale / self.degrees), level))
        return max(needed / -stdtrit(self.degrees, (1 - level) / 2), 1.0)


def _forms(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """t'·matrix·t for each row t."""
    return np.maximum(np.einsum("ij,ij->i", rows @ matrix, rows), 1e-300)


@cache
def _critical_values(level: float) -> CubicSpline:
    """The quantile of |z|·exp(c·z') over that of |z|, against c, for independent normals z, z'."""
    doubts, normal = np.linspace(0, _MOST_DOUBT, 15), ndtri((1 + level) / 2)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    low, high = np.full(len(doubts), -5.0), np.full(len(doubts), 8.0)
    for _ in range(45):
        middle = (low + high) / 2
        tails = 2 * ndtr(-normal * np.exp(middle[:, None] - np.outer(doubts, nodes))) @ weights
        short = tails / weights.sum() > 1 - level
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return CubicSpline(doubts, np.exp(high))


def _used_columns(fit: SplineFit) -> np.ndarray:
    """Orthonormal columns for the unpenalised terms, and for the bends that the fit uses."""
    solution = fit.best.solution
    columns = [fit.columns[:, solution.penalties == 0]]
    for smooth, block in zip(fit.terms.smooths, solution.blocks, strict=True):
        kept = block.values > 0.1 * solution.penalties[smooth.bends.start]
        columns.append(fit.columns[:, smooth.bends] @ block.vectors[:, kept])
    return np.linalg.qr(np.hstack(columns)[:, : len(fit.outcome) - 3])[0]
