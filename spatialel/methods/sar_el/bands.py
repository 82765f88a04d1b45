"""Intervals for m(x), as distances below and above the estimate of the standardised outcome."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from spatialel.core import progress
from spatialel.methods.sar_el.corrected import CorrectedParameters
from spatialel.methods.sar_el.long_range import ErrorModel, LongRange, curve_basis, fit_long_range
from spatialel.methods.sar_el.published import PublishedParameters
from spatialel.numerics.sar.likelihood import el_reaches
from spatialel.numerics.threads import thread_map

DRAWS = 500
# The draws calibrate levels in this range; beyond it the factor of its nearer end is used.
CALIBRATED_LEVELS = (0.5, 0.99)
# The variance at a point leans on all the residuals as much as on this many local ones.
# This, and the limit of ρ that the maps are resampled at, are judgements from trial simulations;
# `benchmarks.evidence sar_el` measures the coverage that they give.
POOLED_ROWS = 15
_DRAWS_A_JOB = 125
_POINTS_A_JOB = 64
# A product with the draws reads them all, so it takes more points at a time.
_POINTS_A_PRODUCT = 128
_VALUES_AT_ONCE = 820_000


class PublishedBand:
    """EL on K_h(x - x_i)·(y_i - ρ̂(WR̂)_i - ϑ), against χ²₁.

    The estimate is the kernel mean of `smoothed`, where that statistic is zero.
    """

    linear = False

    def __init__(self, parameters: PublishedParameters, outcome: np.ndarray) -> None:
        self.design, self.bandwidth = parameters.design, parameters.bandwidth
        self.smoothed = outcome - parameters.process.rho(parameters.estimate) * parameters.lagged

    def reaches(self, points: np.ndarray, level: float, simultaneous: bool = True) -> np.ndarray:
        """The (points, 2) distances from the estimate to its limits. No band holds at once."""
        fits = self.design.local_fits(self.bandwidth, self.linear)

        def reach(some: np.ndarray) -> np.ndarray:
            weights = np.ascontiguousarray(fits.weights(some).T)
            centred = weights * (self.smoothed - (weights @ self.smoothed)[:, None])
            return el_reaches(centred, weights, ndtri((1 + level) / 2))

        return np.vstack(thread_map(reach, batches(points, _POINTS_A_JOB, len(self.design))))


class Draws(NamedTuple):
    """Resampled maps as columns: their errors R*, re-estimated ρ*, and squared innovations."""

    errors: np.ndarray
    rhos: np.ndarray
    squares: np.ndarray


class Sensitivity(NamedTuple):
    """How the estimates l'y at some points depend on the innovations, at the resampled `rho`.

    `variances` is ‖a‖², `growth` the slope of log ‖a‖ in ρ, and `shares` each row's part in ‖a‖².
    """

    weights: np.ndarray
    variances: np.ndarray
    growth: np.ndarray
    shares: np.ndarray
    rho: float

    def shrinkage(self, rho: float | np.ndarray) -> np.ndarray:
        """1/‖a‖ is close to linear in ρ, so its slope spares a solve at every re-estimate."""
        return np.maximum(1 - (rho - self.rho) * self.growth, 0.05)

    def reaches(self, innovations: np.ndarray, root: float) -> np.ndarray:
        """How far below and above each estimate EL stays under the critical value root²."""
        terms = np.sqrt(self.shares)
        for own, shares in zip(terms, self.shares, strict=True):
            own *= innovations
            own -= shares * own.sum()
        return el_reaches(terms, self.shares, root) * np.sqrt(self.variances)

    def pivots(self, draws: Draws) -> np.ndarray:
        """The studentised error at each point, on each resampled map."""
        misses = self.weights.astype("f4", copy=False) @ draws.errors
        # Giving the draws their exact variance removes about half of the simulation's error.
        misses /= np.sqrt((misses**2).mean(axis=1, keepdims=True))
        local_variances = self.shares.astype("f4", copy=False) @ draws.squares
        return np.abs(misses) * self.shrinkage(draws.rhos) / np.sqrt(local_variances + 1e-30)


class CorrectedBand:
    """EL for l'R = a'ε, where a = A⁻ᵀl, stretched by a residual bootstrap that re-estimates ρ.

    l is the smoother at half the bandwidth, so that its bias is small beside its noise. The
    simultaneous band is no narrower than the likeliest long-range model asks for. With `cautious`,
    no limit is narrower than any plausible one asks for.
    """

    def __init__(
        self, parameters: CorrectedParameters, outcome: np.ndarray, cautious: bool = False
    ) -> None:
        self.cautious = cautious
        self.parameters, self.design, self.smoothed = parameters, parameters.design, outcome
        self.bandwidth, self.linear = parameters.bandwidth / 2, self.design.linear
        process = self.design.process
        self.likeliest = float(process.rho(parameters.likeliest))
        # Too low a ρ costs far more coverage than too high a one costs width, so the maps are
        # resampled at an upper limit of ρ. They stay short of 1, where m's height is lost.
        upper = float(process.rho(parameters.logit_limits(0.8)[1]))
        self.rho = min(upper, (self.likeliest + 2) / 3)
        self.inverse = process.inverse(self.rho)

    def reaches(self, points: np.ndarray, level: float, simultaneous: bool = True) -> np.ndarray:
        """The distances from the estimate to its limits: below and above at each point, and then,
        if `simultaneous`, for all the points at once, with the bandwidth taken as given."""
        draws, root = self.draws, ndtri((1 + level) / 2)
        model = self.long_range.cautious if self.cautious else self.long_range.likeliest
        parts, groups = [], batches(points, _POINTS_A_PRODUCT, len(self.design) // 4)
        floored = model if simultaneous or self.cautious else None
        for first in range(0, len(groups), 4):
            progress.report(first / len(groups), "Finding the curve's limits")
            some = groups[first : first + 4]
            parts += thread_map(lambda batch: self._calibrate(batch, draws, root, floored), some)
        reaches, pivots, floors = (np.vstack(part) for part in zip(*parts, strict=True))
        calibrated = float(np.clip(level, *CALIBRATED_LEVELS))
        critical = quantile(pivots, calibrated)
        widening = float(quantile((pivots / critical[:, None]).max(axis=0), calibrated))
        reaches = reaches * critical[:, None] / ndtri((1 + calibrated) / 2)
        guarded = np.maximum(reaches, floors)
        pointwise = guarded if self.cautious else reaches
        return np.hstack([pointwise, widening * guarded]) if simultaneous else pointwise

    @cached_property
    def long_range(self) -> LongRange:
        basis = curve_basis(self.design, self.parameters.bandwidth)
        return fit_long_range(self.design, basis, self.smoothed)

    @cached_property
    def draws(self) -> Draws:
        process, n = self.design.process, len(self.design)
        smoother = self.design.smoother(self.parameters.bandwidth)
        pool = self.parameters.innovations(self.parameters.likeliest)
        pool = (pool - pool.mean()) / pool.std()
        draws = Draws(np.empty((n, DRAWS), "f4"), np.empty(DRAWS), np.empty((n, DRAWS), "f4"))

        def resample(first: int) -> None:
            generator = np.random.default_rng([self.design.seed, first])
            picks = generator.integers(n, size=(n, _DRAWS_A_JOB), dtype=np.int32)
            for start in range(0, _DRAWS_A_JOB, _width(n)):
                refit(pool.take(picks[:, start : start + _width(n)]), first + start)

        def refit(innovations: np.ndarray, first: int) -> None:
            errors = self.inverse.times(innovations)
            these = slice(first, first + errors.shape[1])
            draws.errors[:, these] = errors
            errors -= smoother.smooth(errors)
            lagged = process.weights @ errors
            draws.rhos[these] = process.rho(process.most_likely(errors, lagged)[0])
            lagged *= draws.rhos[these]
            errors -= lagged
            np.square(errors, out=draws.squares[:, these], casting="same_kind")

        progress.report(0, "Resampling maps")
        thread_map(resample, range(0, DRAWS, _DRAWS_A_JOB))
        return draws

    def sensitivity(self, weights: np.ndarray) -> Sensitivity:
        """That of the estimates whose l are the columns of `weights`."""
        loadings = self.inverse.times(weights, transposed=True)
        variances = np.einsum("ij,ij->j", loadings, loadings)[:, None]
        # The slope of a is A⁻ᵀW'a, which is (A⁻ᵀa - a) / ρ unless ρ is all but zero.
        if abs(self.rho) > 1e-4:
            again = self.inverse.times(loadings, transposed=True)
            growth = (np.einsum("ij,ij->j", loadings, again)[:, None] / variances - 1) / self.rho
        else:
            slopes = self.inverse.times(self.design.process.weights.T @ loadings, transposed=True)
            growth = np.einsum("ij,ij->j", loadings, slopes)[:, None] / variances
        shares = pooled_shares(loadings, variances)
        return Sensitivity(weights.T, variances, growth, shares, self.rho)

    def _calibrate(
        self, points: np.ndarray, draws: Draws, root: float, model: ErrorModel | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The EL distances at the critical value root², the studentised resampled errors, and the
        distance that any `model` asks for."""
        innovations = self.parameters.innovations(self.parameters.likeliest)
        fits = self.design.local_fits(self.bandwidth, self.linear)
        shares = np.empty((len(points), len(innovations)), "f4")
        weights = np.empty_like(shares, order="F")
        variances, growth, floors = np.zeros((3, len(points), 1))
        reaches = np.empty((len(points), 2))
        for some in batches(np.arange(len(points)), _POINTS_A_JOB, len(innovations)):
            found = self.sensitivity(fits.weights(points[some]))
            these = slice(some[0], some[-1] + 1)
            weights[these], variances[these], growth[these], shares[these], _ = found
            reaches[these] = found.reaches(innovations, root) / found.shrinkage(self.likeliest)
            if model is not None:
                floors[these, 0] = root * model.standard_errors(found.weights)
        pivots = Sensitivity(weights, variances, growth, shares, self.rho).pivots(draws)
        return reaches, pivots, floors


Band = PublishedBand | CorrectedBand


def pooled_shares(loadings: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Each point's shares of the variance, blended with equal ones as far as few rows carry it."""
    shares = np.empty(loadings.shape[::-1])
    # A few rows at a time, since turning the whole matrix misses the processor's cache.
    for first in range(0, len(loadings), 1024):
        np.square(loadings[first : first + 1024].T, out=shares[:, first : first + 1024])
    effective_rows = variances**2 / np.einsum("ij,ij->i", shares, shares)[:, None]
    pooling = POOLED_ROWS / (POOLED_ROWS + effective_rows)
    shares *= (1 - pooling) / variances
    shares += pooling / len(loadings)
    return shares


def quantile(draws: np.ndarray, level: float) -> np.ndarray:
    """Along the last axis, the order statistic that a new draw stays below with chance `level`."""
    count = draws.shape[-1]
    rank = min(int(np.ceil(level * (count + 1))), count) - 1
    return np.partition(draws, rank, axis=-1)[..., rank]


def batches(points: np.ndarray, most: int, n: int) -> list[np.ndarray]:
    """`points` in runs of at most `most`, and fewer if each takes a column of n rows."""
    size = min(_width(n), most)
    return [points[i : i + size] for i in range(0, len(points), size)]


def _width(n: int) -> int:
    """How many columns of n rows to work on at once, which bounds each thread's memory."""
    return max(_VALUES_AT_ONCE // n, 16)
