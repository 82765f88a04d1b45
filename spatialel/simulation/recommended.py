"""The interval of `regress` for many outcomes at once, on one set of locations and regressors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import stats

from spatialel.core.defaults import LEVEL, MAX_CORR
from spatialel.methods.contrasts.design import NoContrasts, design_of
from spatialel.methods.contrasts.local import LocalContrasts, degrees_of
from spatialel.methods.persistence.noise import allowing_for_noise
from spatialel.methods.regress.api import prepared
from spatialel.methods.regress.intervals import EVERY_GUARD, ON_CONTRASTS
from spatialel.methods.scpc.inference import Inference, infer, standard_errors
from spatialel.model.fit import Fit


class RegressReplicator:
    """Outcomes whose estimated noise is the same share their transform and critical values."""

    def __init__(
        self,
        fit: Fit,
        terms: Sequence[str],
        level: float = LEVEL,
        max_corr: float = MAX_CORR,
        dense_up_to: int | None = None,
    ) -> None:
        self.fit, self.terms = prepared(fit, max_corr), terms
        self.level, self.max_corr = level, max_corr
        self.contrasts: LocalContrasts | None
        try:
            self.contrasts = LocalContrasts(design_of(self.fit), dense_up_to)
        except NoContrasts:
            self.contrasts = None

    def intervals(self, errors: np.ndarray) -> np.ndarray:
        """The limits less the true value, shaped (terms, 2, outcomes)."""
        if (contrasts := self.contrasts) is None:
            estimates, margins = self._in_levels(errors)
        else:
            shifts, residuals = self.fit.refit(errors)
            estimates = shifts[[self.fit.terms.index(term) for term in self.terms]]
            margins, noises = np.empty_like(estimates), contrasts.noises(residuals)
            for noise in np.unique(noises):
                alike = noises == noise
                change, margins[:, alike] = self._differenced(contrasts, noise, residuals[:, alike])
                estimates[:, alike] += change
        return np.stack([estimates - margins, estimates + margins], axis=1)

    def _differenced(
        self, contrasts: LocalContrasts, noise: float, in_levels: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What differencing adds to the slopes in levels, and the margins."""
        fit = contrasts.fit(noise)
        terms = [fit.terms.index(term) for term in self.terms]
        estimates, residuals = fit.refit(contrasts.whiten(in_levels, noise))
        found = infer(fit, terms, self.max_corr, ON_CONTRASTS)
        scores = (fit.unit_sums(fit.influence[:, [k]] * residuals) for k in terms)
        errors = np.array([standard_errors(fit, found.components, s) for s in scores])
        quantile = stats.t.isf((1 - self.level) / 2, degrees_of(fit, contrasts.design))
        modelled = quantile * np.sqrt(contrasts.variances(fit, residuals)[terms])
        return estimates[terms], np.maximum(self._critical(found)[:, None] * errors, modelled)

    def _in_levels(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        terms = [self.fit.terms.index(term) for term in self.terms]
        estimates, residuals = self.fit.refit(errors)
        margins = np.empty_like(estimates[terms])
        for i, column in enumerate(residuals.T):
            fit = replace(self.fit, residuals=column)
            found = infer(fit, terms, allowing_for_noise(fit, self.max_corr), EVERY_GUARD)
            margins[:, i] = self._critical(found) * found.std_errors
        return estimates[terms], margins

    def _critical(self, found: Inference) -> np.ndarray:
        return np.array([d.critical_value(1 - self.level) for d in found.distributions])
