"""Errors of the estimates when the innovations are skewed and their variance differs by place.

The likelihood's score for ρ is ε'GXβ + ε'(G - tr G / n)ε, whose mean is zero only if the variances
are equal. With the whole diagonal of G taken out in place of its average, the mean is zero for any
variances, and no third or fourth moment enters the score's own variance. The intervals are centred
on the root of that score, and their widths come from its sandwich.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialel.core.errors import InputError
from spatialel.methods.spatial_model.likelihood import Solution, held_in_range, solve_at

# A row with less than this left of its own residual has been fitted exactly.
_FITTED = 1e-8


@dataclass(frozen=True, eq=False)
class Sandwich:
    """The errors of `centre.parameters`, as `loadings.T`·ε plus `direction` times a quadratic form.

    `quadratic` is that form's variance, and `step` what Newton's method would still add to ρ.
    """

    centre: Solution
    loadings: np.ndarray
    direction: np.ndarray
    quadratic: float = 0.0
    step: float = 0.0

    @cached_property
    def covariance(self) -> np.ndarray:
        linear = (self.loadings.T * _variances(self.centre, 2)) @ self.loadings
        return linear + self.quadratic * np.outer(self.direction, self.direction)

    def degrees(self, gradient: np.ndarray) -> float:
        """Satterthwaite's degrees of freedom for the variance of `gradient` times the parameters.

        They are few where it rests on few rows, or turns on ρ as an error model's intercept does.
        """
        centre = self.centre
        n, count = centre.influence.shape
        # Halfway between a row's own variance, which is noisy, and the mean of all.
        variances = _variances(centre, 1)
        linear = (self.loadings @ gradient) ** 2 * (variances + variances.mean()) / 2
        quadratic = self.quadratic * (self.direction @ gradient) ** 2
        # Each row's variance enters the quadratic form's twice.
        shares = (linear + 2 * quadratic / n) / (linear.sum() + quadratic)
        noise = 2 * (shares**2).sum()
        if centre.design.kind == "error" and gradient[:count].any():
            own = centre.influence @ gradient[:count]
            change = own @ centre.design.filtered_part @ (centre.influence.T @ own)
            noise += (2 * change / (own @ own)) ** 2 * self.covariance[-1, -1]
        return float(np.clip(2 / noise, 2, n - len(gradient)))


def sandwich(found: Solution) -> Sandwich:
    """Step from the likelihood's estimates to the corrected ones, and measure their errors."""
    design = found.design
    if not design.has_rho:
        return Sandwich(found, found.influence, np.zeros(len(design.terms)))
    errors = _linearised(found)
    # One step is as good as the root unless the bias is large, and it cannot run off to ρ = 1.
    for _ in range(6):
        rho = held_in_range(design, errors.centre.rho + errors.step)
        errors = _linearised(solve_at(design, found.outcome, rho))
        if errors.step**2 < errors.covariance[-1, -1] / 16:
            break
    return errors


def fitted_exactly(found: Solution) -> np.ndarray:
    """The rows whose residuals say nothing, as where a category has one row."""
    return _left_over(found) < _FITTED


def _linearised(at: Solution) -> Sandwich:
    multiplier, basis, residuals = at.multiplier, at.basis, at.residuals
    lagged_basis = multiplier.times(basis)
    diagonal = _diagonal(at, lagged_basis)
    lag = at.expected_lag()
    linear = at.residualize(lag)
    lagged = multiplier.times(residuals[:, None])[:, 0]
    score = residuals @ (linear + lagged - diagonal * residuals)

    # With C = M(G + G' - 2D)M and S the variances, these give tr(CSCS) / 2 and tr(CGS).
    roots = np.sqrt(_variances(at, 1))[:, None]
    probes = roots * at.design.probes
    left = at.residualize(probes)
    images = multiplier.times(left)
    both = images + multiplier.transposed_times(left) - 2 * diagonal[:, None] * left
    both = at.residualize(both)
    quadratic = float(((roots * both) ** 2).sum() / 2)
    slope = linear @ linear + np.vdot(both, images + lagged_basis @ (basis.T @ probes))
    if not slope > 1e-10 * (residuals @ residuals):
        raise InputError(
            "These neighbours and regressors leave nothing from which to measure ρ. Use fewer "
            "neighbours or fewer terms."
        )
    direction = np.r_[-at.influence.T @ lag, 1] / slope
    loadings = np.pad(at.influence, ((0, 0), (0, 1))) + np.outer(linear, direction)
    return Sandwich(at, loadings, direction, quadratic, float(score / slope))


def _diagonal(at: Solution, lagged_basis: np.ndarray) -> np.ndarray:
    """D: the diagonal of G, adjusted for the regressors so that the score keeps a mean of zero."""
    multiplier, basis, probes = at.multiplier, at.basis, at.design.probes
    diagonal = np.einsum("ij,ij->i", probes, multiplier.times(probes))
    if probes.shape[1] < len(probes):
        diagonal += multiplier.traces[0] / len(probes) - diagonal.mean()
    diagonal -= np.einsum("ij,ij->i", basis, multiplier.transposed_times(basis))
    if not at.design.lags_outcome:
        diagonal -= np.einsum("ij,ij->i", basis, at.residualize(lagged_basis))
    return diagonal / np.maximum(_left_over(at), _FITTED)


def _variances(at: Solution, power: int) -> np.ndarray:
    """Each innovation's variance as HC2 (`power` 1) or HC3 (2) estimates it."""
    left_over = _left_over(at)
    own = at.residuals**2 / np.maximum(left_over, _FITTED) ** power
    return np.where(left_over < _FITTED, own[left_over >= _FITTED].mean(), own)


def _left_over(at: Solution) -> np.ndarray:
    """One less each row's leverage."""
    return 1 - np.einsum("ij,ij->i", at.basis, at.basis)
