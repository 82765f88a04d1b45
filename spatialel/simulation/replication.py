"""The intervals of `compare` for many outcomes at once, on one set of locations and regressors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from spatialel.core.defaults import LEVEL
from spatialel.methods import baselines, concentration
from spatialel.methods.benchmark import benchmark
from spatialel.methods.block_el.calibration.windows import window_nulls
from spatialel.methods.compare.result import Comparison
from spatialel.methods.conley import conley_kernel
from spatialel.methods.scpc.inference import standard_errors
from spatialel.simulation.recommended import RegressReplicator

METHODS = ("classical", "hc1", "conley", "scpc", "block_el")


class Replicator:
    """Everything in a comparison that the outcome does not change, for some terms at one level."""

    def __init__(self, comparison: Comparison, terms: Sequence[str], level: float = LEVEL) -> None:
        fit, settings = comparison.fit, comparison.settings
        results: list[Any] = [comparison.results[name] for name in METHODS]
        classical, hc1, conley, scpc, block_el = results
        self.methods, self.recommended = list(comparison.results), None
        if "regress" in comparison.results:
            self.recommended = RegressReplicator(fit, terms, level, settings["max_corr"])
        self.terms = [fit.terms.index(term) for term in terms]
        # The shapes and the unused columns need not travel to a worker.
        nothing: Any = None
        self.fit = replace(fit, sample=replace(fit.sample, data=nothing, formula=nothing))
        self.kernel = conley_kernel(
            fit.locations, settings["conley_cutoff"], settings["conley_kernel"]
        )
        self.components, self.layout = scpc.components, block_el.layout
        self.coefficients = block_el.coefficients
        wald = stats.t.isf((1 - level) / 2, [result.degrees for result in (classical, hc1, conley)])
        self.quantiles = {
            k: np.append(wald, scpc.distributions[k].critical_value(1 - level)) for k in self.terms
        }
        # Where a coefficient is concentrated, the residuals choose block EL's critical value.
        adapts = concentration.spread(fit) < concentration.ADAPT_BELOW
        cases = [
            (k, float(exponent))
            for k in self.terms
            for exponent in (concentration.EXPONENTS if adapts[k] else [0])
        ]
        family = benchmark(fit.locations, settings["max_corr"])
        nulls = window_nulls(fit, self.layout, family, settings["seed"], cases)
        self.critical = {c: n.critical_value(1 - level) for c, n in zip(cases, nulls, strict=True)}

    def intervals(self, errors: np.ndarray) -> np.ndarray:
        """The limits, less the true value, for the outcomes that have these columns of errors.

        Returns
        -------
        ndarray, shape (terms, methods, 2, outcomes)
            The lower and upper limits of each of `METHODS`, and then of `regress` if the
            comparison has it; NaN where a method gives none.
        """
        fit = self.fit
        estimates, residuals = fit.refit(errors)
        classical = baselines.classical_variances(fit, residuals)
        limits = np.empty((len(self.terms), len(METHODS), 2, errors.shape[1]))
        for of_term, k in zip(limits, self.terms, strict=True):
            scores = fit.unit_sums(fit.influence[:, [k]] * residuals)
            margins = self.quantiles[k][:, None] * [
                np.sqrt(classical[k]),
                np.sqrt(baselines.hc1_variances(fit, scores)),
                np.sqrt(baselines.conley_variances(fit, scores, self.kernel)),
                standard_errors(fit, self.components, scores),
            ]
            of_term[:-1, 0], of_term[:-1, 1] = estimates[k] - margins, estimates[k] + margins
            exponents = concentration.error_exponents(fit, k, residuals)
            for i, sums in enumerate(np.ascontiguousarray(self.layout.sums(scores).T)):
                coefficient = replace(self.coefficients[k], estimate=estimates[k, i], scores=sums)
                of_term[-1, :, i] = coefficient.interval(self.critical[k, exponents[i]])
        if self.recommended is None:
            return limits
        return np.concatenate([limits, self.recommended.intervals(errors)[:, None]], axis=1)
