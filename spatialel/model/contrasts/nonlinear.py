"""Logit, probit and Poisson on local contrasts: a generalised estimating equation.

The mean is μ(α + xβ). The slopes solve x̃'H·r = 0, where r = (y - μ) / √V is Pearson's residual
and H the working model's whitening. The intercept and the effects solve their usual equations in
levels. V, and the precision μ'²/V of each row's noise, are held at the fit in levels. So where the
errors do not drift, this is maximum likelihood.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spatialel.core.errors import ConvergenceError
from spatialel.model.contrasts.cells import varies_within
from spatialel.model.contrasts.design import ContrastDesign, places_and_periods
from spatialel.model.contrasts.local import LocalContrasts
from spatialel.model.fit import Fit, response
from spatialel.model.margins import marginal_effects
from spatialel.model.outcomes import Outcomes

# A row's precision is at least these shares of its place's mean and of the median. Otherwise one
# unlikely event would swamp the neighbours that it is compared with. Both are judgements.
_OF_ITS_PLACE, _OF_THE_MEDIAN = 0.25, 1e-3
_MAX_STEPS, _LONGEST_STEP = 60, 1.5


class Moments(NamedTuple):
    """Each row's mean μ, its derivative μ' in the index, and its variance V."""

    mean: np.ndarray
    slope: np.ndarray
    variance: np.ndarray

    @classmethod
    def at(cls, model: str, index: np.ndarray) -> "Moments":
        bound = {"poisson": 600, "logit": 30, "probit": 7}[model]
        index = np.clip(index, -bound, bound)
        mean, slope = response(model, index)
        return cls(mean, slope, mean if model == "poisson" else mean * response(model, -index)[0])

    @property
    def information(self) -> np.ndarray:
        return self.slope / self.variance * self.slope


class Solution(NamedTuple):
    """The whitened `fit` of the slopes, and each row's `linear_index` there."""

    fit: Fit
    linear_index: np.ndarray


class NonlinearContrasts(LocalContrasts):
    """For the outcome of `levels` alone, since the working model depends on its fit."""

    def __init__(self, levels: Fit) -> None:
        assert levels.index is not None
        self.levels, self.start = levels, levels.index
        self.held = Moments.at(levels.model, levels.index)
        precisions, places = self.held.information, places_and_periods(levels)[0]
        typical = (np.bincount(places, precisions) / np.bincount(places))[places]
        floor = np.maximum(_OF_ITS_PLACE * typical, _OF_THE_MEDIAN * np.median(precisions))
        precisions = np.maximum(precisions, floor)
        self.unit = np.sqrt(self.held.variance * precisions.mean())
        weights = None if levels.root_weights is None else levels.root_weights**2
        super().__init__(ContrastDesign(levels, np.sqrt(precisions / precisions.mean()), weights))
        self.kept = np.isin(levels.sample.terms, self.design.regressors.names)

    @property
    def reported_terms(self) -> tuple[str, ...]:
        """The coefficients, or the marginal effects, that differences between places identify."""
        if not self.levels.marginal:
            return self.design.terms
        data, periods = self.levels.sample.data, self.design.cells.periods
        hidden = set(self.levels.sample.terms) - set(self.design.terms)

        def varies(name: str) -> bool:
            variable = name if name in data else name.partition("[")[0]
            return name not in hidden and bool(
                varies_within(periods, data[variable].factorize()[0])
            )

        return tuple(filter(varies, self.levels.terms))

    def noises(self, residuals: np.ndarray) -> np.ndarray:
        return super().noises(self.design.within(self.design.centred(residuals)))

    def residuals(self, index: np.ndarray) -> np.ndarray:
        """Pearson's, scaled to the index's units times the design's root; as one column."""
        mean = Moments.at(self.levels.model, index).mean
        return ((self.levels.sample.outcome - mean) / self.unit)[:, None]

    def solve(self, noise: float) -> Solution:
        """Raises ConvergenceError if the equation has no root at this τ."""
        first = self._whitened(self.start, noise)
        weighted = first.regressors * (
            1 if first.root_weights is None else first.root_weights[:, None]
        )
        instruments = self.transposed_whiten(weighted, noise)
        index, jacobian = self._newton(instruments)
        fit = replace(
            self._whitened(index, noise),
            coefficients=self._in_levels(index).coefficients[self.kept],
            influence=len(index) * np.linalg.solve(jacobian, first.regressors.T).T,
            level_residuals=self.levels.sample.outcome - Moments.at(self.levels.model, index).mean,
        )
        return Solution(fit, index)

    def marginal(self, found: Solution) -> Fit:
        """The average marginal effects at the solution, by the delta method.

        An effect also moves with the outcome's overall level, which contrasts cannot see. That
        part is added to its variance as for independent units.
        """
        fit, levels = found.fit, self._in_levels(found.linear_index)
        effects = marginal_effects(levels)
        kept = np.isin(effects.terms, self.reported_terms)
        roots = np.sqrt(Moments.at(levels.model, found.linear_index).information)[:, None]
        of_slopes, whole = levels.influence[:, self.kept], effects.influence[:, kept]
        lengths = np.linalg.norm(of_slopes * roots, axis=0)
        gradients = (
            np.linalg.lstsq(of_slopes * roots / lengths, whole * roots)[0] / lengths[:, None]
        )
        influence = fit.influence @ gradients
        own, of_level = (
            (fit.unit_sums(a * residuals[:, None]) ** 2).sum(axis=0)
            for a, residuals in (
                (influence, fit.residuals),
                (whole - of_slopes @ gradients, levels.residuals),
            )
        )
        return replace(
            fit,
            terms=tuple(name for name, keep in zip(effects.terms, kept, strict=True) if keep),
            coefficients=effects.coefficients[kept],
            influence=influence * np.sqrt(1 + of_level / np.maximum(own, 1e-300)),
            marginal=True,
        )

    def _whitened(self, index: np.ndarray, noise: float) -> Fit:
        names, residuals = self.design.regressors.names, self.residuals(index)
        values = residuals / self.design.root[:, None]
        return self.fit(noise, Outcomes(names, values, np.zeros((len(names), 1)), residuals))[0]

    def _newton(self, instruments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The index at which instruments'·r = 0, and minus that equation's derivative in β."""
        sample, index = self.levels.sample, self.start
        for _ in range(_MAX_STEPS):
            now = Moments.at(self.levels.model, index)
            working = (sample.outcome - now.mean) / now.slope
            columns = np.column_stack([working, sample.regressors[:, self.kept]])
            left = self._less_nuisance(columns, now)
            products = instruments.T @ (left * (now.slope / self.unit)[:, None])
            try:
                step = np.linalg.solve(products[:, 1:], products[:, 0])
            except np.linalg.LinAlgError:
                break
            move = working - left[:, 0] + left[:, 1:] @ step
            if (longest := np.abs(move).max()) < 1e-8 * (1 + np.abs(index).max()):
                return index + move, products[:, 1:]
            if not np.isfinite(longest):
                break
            index = index + move * min(1, _LONGEST_STEP / longest)
        raise ConvergenceError("The equation on local contrasts has no solution.")

    def _scale(self, now: Moments) -> np.ndarray:
        root = 1.0 if self.levels.root_weights is None else self.levels.root_weights
        return root * np.sqrt(now.information)

    def _less_nuisance(self, columns: np.ndarray, now: Moments) -> np.ndarray:
        """What the intercept, the effects and the terms without contrasts leave, in levels."""
        sample, scale = self.levels.sample, self._scale(now)
        left = np.hstack([sample.regressors[:, ~self.kept], columns]) * scale[:, None]
        if (effects := sample.fixed_effects(scale)) is not None:
            left = effects.remove(left)
        others, left = np.hsplit(left, [int((~self.kept).sum())])
        basis = np.linalg.qr(others)[0]
        return (left - basis @ (basis.T @ left)) / scale[:, None]

    def _in_levels(self, index: np.ndarray) -> Fit:
        """The fit in levels as it would be, were this its index."""
        sample, now = self.levels.sample, Moments.at(self.levels.model, index)
        scale, roots = self._scale(now), np.sqrt(now.information)
        linear = index if sample.offset is None else index - sample.offset
        left = np.column_stack([linear, sample.regressors]) * scale[:, None]
        if (effects := sample.fixed_effects(scale)) is not None:
            left = effects.remove(left)
        basis, triangle = np.linalg.qr(left[:, 1:])
        solver = np.linalg.solve(triangle, basis.T).T
        return replace(
            self.levels,
            terms=sample.terms,
            coefficients=left[:, 0] @ solver,
            residuals=scale * (sample.outcome - now.mean) / np.sqrt(now.variance),
            influence=len(index) * solver / roots[:, None],
            effects=effects,
            index=index,
            curvatures=now.information,
            marginal=False,
        )
