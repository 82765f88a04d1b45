"""SCPC's standard errors and null distributions for one value of `max_corr`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialel.core import progress
from spatialel.methods.benchmark import benchmark
from spatialel.methods.components import choose_components
from spatialel.methods.concentration import error_exponents
from spatialel.methods.routine import Studentised
from spatialel.methods.scpc.conditional import (
    adapted_distribution,
    conditional_distributions,
    independent_distribution,
)
from spatialel.model.fit import Fit
from spatialel.model.linearised import linearised
from spatialel.model.outcomes import Outcomes
from spatialel.numerics.t_ratio import TRatio

# A 95% interval that covers less often than this gets a warning: a judgement.
SHORT_BELOW = 0.94


class Guards(NamedTuple):
    """Which error models count beside the benchmark itself. The last two need the first."""

    conditional: bool
    strict: bool
    adaptive: bool


DEFAULT_GUARDS: Guards = Guards(conditional=True, strict=False, adaptive=False)
EVERY_GUARD = Guards(conditional=True, strict=True, adaptive=True)


class Calibration:
    """SCPC for the coefficients at the positions `terms`; by default for all.

    A nonlinear model's conditional critical values are those of its linear approximation.

    Attributes
    ----------
    distributions : list of TRatio
        Each term's reference distribution, before any residuals adapt it.
    """

    def __init__(
        self, fit: Fit, max_corr: float, guards: Guards, terms: Sequence[int] | None = None
    ) -> None:
        self.fit, self.guards = linearised(fit) if guards.conditional else fit, guards
        self.terms = list(range(len(fit.terms)) if terms is None else terms)
        progress.report(0, "Measuring distances")
        self.family = benchmark(fit.locations, max_corr)
        progress.report(0.2, "Finding the principal components")
        self.components = choose_components(self.family)
        self.distributions = [self.components.distribution] * len(self.terms)
        if guards.conditional:
            with progress.stage(0.6, 1):
                self.distributions = conditional_distributions(
                    self.fit, self.family, self.components, guards.strict, self.terms
                )

    def intervals(self, outcomes: Outcomes | None = None) -> Studentised:
        """The standard error is √(mean of (r_j's)² over the q components · units) / rows."""
        fit, outcomes = self.fit, outcomes or Outcomes.own(self.fit)
        errors = np.empty((len(self.terms), len(outcomes)))
        for own, term in zip(errors, self.terms, strict=True):
            scores = fit.unit_sums(fit.term_scores(term, outcomes.residuals))
            projections = self.components.vectors.T @ scores
            own[:] = np.sqrt(len(scores) * (projections**2).mean(axis=0)) / len(fit.residuals)
        errors[fit.unmeasurable[self.terms]] = np.inf
        references = [self.references(i, outcomes.residuals) for i in range(len(self.terms))]
        return Studentised(outcomes.estimates(fit.terms)[self.terms], errors, references)

    def references(self, position: int, residuals: np.ndarray) -> list[TRatio]:
        """For one of `terms`, the distribution that each column of `residuals` calls for."""
        usual, term = self.distributions[position], self.terms[position]
        if not self.guards.adaptive:
            return [usual] * residuals.shape[1]
        exponents = error_exponents(self.fit, term, residuals).tolist()
        adapted = {
            exponent: usual.joined(
                adapted_distribution(self.fit, self.family, self.components, term, exponent)
            )
            for exponent in set(exponents) - {0}
        }
        return [adapted.get(exponent, usual) for exponent in exponents]


def shortfalls(fit: Fit, found: Calibration, bounds: Studentised) -> dict[str, float]:
    """The terms whose 95% interval falls short for independent errors, with their coverage.

    The authors' conditional model misses this for regressors that are smooth over the map.
    """
    if fit.clusters is not None:
        return {}
    coverage, fit, critical = {}, linearised(fit), bounds.critical_values(0.95)[:, 0]
    for k in np.flatnonzero(~fit.unmeasurable):
        exact = independent_distribution(fit, found.family, found.components, int(k))
        coverage[fit.terms[k]] = 1 - exact.p_value(critical[k])
    return {term: share for term, share in coverage.items() if share < SHORT_BELOW}


def interval_table(bounds: Studentised, terms: Sequence[str], level: float) -> pd.DataFrame:
    """The first outcome's table, with SCPC's workings."""
    return bounds.table(terms, level).assign(
        t=(bounds.estimates / bounds.std_errors)[:, 0],
        critical_value=bounds.critical_values(level)[:, 0],
    )
