"""The spline's fit to one outcome, and EL for its ρ and σ²."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialel.core.errors import InputError
from spatialel.methods.sar_el.corrected import ScoreParameters
from spatialel.methods.sar_el.design import NODE_SPACING, Design, SmoothingEffects
from spatialel.methods.sar_el.spline.terms import Terms
from spatialel.numerics.sar.reml import PenalisedGLS, Solution

_LEAST_DEGREES = 4


class Whitened(NamedTuple):
    """A `solution` row by row: AZ, the residuals R̂ = y - Zθ̂, and the innovations e = AR̂."""

    solution: Solution
    rho: float
    columns: np.ndarray
    residuals: np.ndarray
    innovations: np.ndarray

    @property
    def degrees(self) -> float:
        """n less the trace of the hat matrix H."""
        return len(self.residuals) - float(self.solution.parameters.sum())

    @property
    def variance(self) -> float:
        return float(self.innovations @ self.innovations) / self.degrees

    @property
    def hat_root(self) -> np.ndarray:
        """U with UU' = H = AZ(M + P)⁻¹Z'A'."""
        return self.columns @ symmetric_root(self.solution.inverse)


class SplineFit:
    """The fit of a standardised `outcome`, in the design's order.

    Attributes
    ----------
    best, higher : Whitened
        The fit at REML's ρ, and about one standard error above it with its own penalties. Their
        difference says how everything depends on ρ.
    """

    def __init__(self, design: Design, terms: Terms, outcome: np.ndarray) -> None:
        self.design, self.terms, self.outcome = design, terms, outcome
        self.columns = terms.columns[design.order]
        sizes = [smooth.bends.stop - smooth.bends.start for smooth in terms.smooths]
        model = PenalisedGLS(design.process, np.column_stack([self.columns, outcome]), sizes)
        try:
            found = model.likeliest()
            higher = model.at(found.logit + design.stride, found)
        except np.linalg.LinAlgError:
            raise InputError(
                "The terms are too nearly collinear for the spline. Drop one, or look for values "
                "that lie far from the rest."
            ) from None
        self.best, self.higher = self._whitened(found), self._whitened(higher)
        if self.best.degrees < _LEAST_DEGREES:
            raise InputError(
                "The curves pass through nearly every row, and too little is left to estimate the "
                "errors. Use fewer covariates."
            )

    def _whitened(self, solution: Solution) -> Whitened:
        process = self.design.process
        rho = float(process.rho(solution.logit))
        columns = self.columns - rho * (process.weights @ self.columns)
        residuals = self.outcome - self.columns @ solution.coefficients
        innovations = residuals - rho * (process.weights @ residuals)
        return Whitened(solution, rho, columns, residuals, innovations)


class SplineParameters(ScoreParameters):
    """The corrected form's EL, on innovations e = (I - H)Ay whose variance is σ²(I - H).

    The curve is refitted as ρ moves, so e and the score's bias -tr(CH) / tr(I - H) are taken along
    the line through the two fits.
    """

    def __init__(self, fit: SplineFit) -> None:
        self.fit, best, higher = fit, fit.best, fit.higher
        lagged = (best.innovations - higher.innovations) / (higher.rho - best.rho)
        super().__init__(fit.design, best.innovations + best.rho * lagged, lagged)

    @cached_property
    def _node(self) -> int:
        return round(self.fit.best.solution.logit / NODE_SPACING)

    @cached_property
    def _effects(self) -> SmoothingEffects:
        lag, best, higher = self.design.lag_matrix(self._node), self.fit.best, self.fit.higher
        bias, above = (-lag.trace_over(f.hat_root) / f.degrees for f in (best, higher))
        slope = (above - bias) / (higher.rho - best.rho)
        return SmoothingEffects(bias - slope * best.rho, slope, best.degrees / len(self.design))

    @cached_property
    def _freedom(self) -> float:
        return self.fit.best.degrees - 1


def symmetric_root(covariance: np.ndarray) -> np.ndarray:
    """L with LL' = `covariance`, found on its correlations since its scales lie far apart."""
    scales = np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    values, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
    return scales[:, None] * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
