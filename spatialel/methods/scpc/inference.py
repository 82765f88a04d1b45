"""SCPC's standard errors and null distributions for one value of `max_corr`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialel.core import progress
from spatialel.methods.benchmark import Benchmark, benchmark
from spatialel.methods.block_el.estimates.linearised import linearised
from spatialel.methods.concentration import error_exponents
from spatialel.methods.scpc.components import Components, choose_components
from spatialel.methods.scpc.conditional import (
    adapted_distribution,
    conditional_distributions,
    independent_distribution,
)
from spatialel.model.fit import Fit
from spatialel.numerics.t_ratio import TRatio

# A 95% interval that covers less often than this gets a warning: a judgement.
SHORT_BELOW = 0.94


class Guards(NamedTuple):
    """Which error models count beside the benchmark itself. The last two need the first."""

    conditional: bool
    strict: bool
    adaptive: bool


DEFAULT_GUARDS = Guards(conditional=True, strict=False, adaptive=False)


@dataclass(frozen=True, eq=False)
class Inference:
    """What the intervals for some coefficients are made of."""

    family: Benchmark
    components: Components
    std_errors: np.ndarray
    distributions: tuple[TRatio, ...]


def infer(fit: Fit, terms: Sequence[int], max_corr: float, guards: Guards) -> Inference:
    """SCPC for the coefficients at the positions `terms`.

    A nonlinear model's conditional critical values are those of its linear approximation.
    """
    fit = linearised(fit) if guards.conditional else fit
    progress.report(0, "Measuring distances")
    family = benchmark(fit.locations, max_corr)
    progress.report(0.2, "Finding the principal components")
    components = choose_components(family)
    distributions = [components.distribution] * len(terms)
    if guards.conditional:
        with progress.stage(0.6, 1):
            distributions = [
                *conditional_distributions(fit, family, components, guards.strict, terms)
            ]
    for i, term in enumerate(terms if guards.adaptive else ()):
        if exponent := float(error_exponents(fit, term, fit.residuals)[0]):
            adapted = adapted_distribution(fit, family, components, term, exponent)
            distributions[i] = distributions[i].joined(adapted)
    errors = np.where(fit.unmeasurable, np.inf, standard_errors(fit, components, fit.scores))
    return Inference(family, components, errors[list(terms)], tuple(distributions))


def shortfalls(fit: Fit, found: Inference) -> dict[str, float]:
    """The terms whose 95% interval falls short for independent errors, with their coverage.

    The authors' conditional model misses this for regressors that are smooth over the map.
    """
    if fit.clusters is not None:
        return {}
    coverage, fit = {}, linearised(fit)
    for k in np.flatnonzero(~fit.unmeasurable):
        exact = independent_distribution(fit, found.family, found.components, int(k))
        coverage[fit.terms[k]] = 1 - exact.p_value(found.distributions[k].critical_value(0.05))
    return {term: share for term, share in coverage.items() if share < SHORT_BELOW}


def standard_errors(fit: Fit, components: Components, scores: np.ndarray) -> np.ndarray:
    """The standard error for each column of `scores`, which are laid out as `Fit.scores`."""
    projections = components.vectors.T @ scores
    return np.sqrt(len(scores) * (projections**2).mean(axis=0)) / len(fit.residuals)


def interval_table(
    estimates: np.ndarray, std_errors: np.ndarray, distributions: Sequence[TRatio], level: float
) -> pd.DataFrame:
    """Limits and p-values, a row for each estimate."""
    critical = np.array([d.critical_value(1 - level) for d in distributions])
    ratios = estimates / std_errors
    return pd.DataFrame(
        {
            "estimate": estimates,
            "std_error": std_errors,
            "lower": estimates - critical * std_errors,
            "upper": estimates + critical * std_errors,
            "p_value": [d.p_value(t) for d, t in zip(distributions, ratios, strict=True)],
            "t": ratios,
            "critical_value": critical,
        }
    )
