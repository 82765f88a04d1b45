"""What a referee asks of instruments: the first stage, its usual F, and whether they agree."""

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space
from scipy.special import chdtrc

from spatialel.methods.baselines import HC1, Classical
from spatialel.model.fit import Fit
from spatialel.model.least_squares import within
from spatialel.model.narrowing import mixed, narrowed


def on_instruments(fit: Fit, outcome: np.ndarray) -> Fit:
    """`outcome`, weighted and rid of the effects already, regressed on a two-stage fit's
    instruments. Only the excluded ones stay as terms."""
    given = fit.sample.instruments
    assert given is not None
    values = within(given.values, given.names, fit.root_weights, fit.effects)
    basis, triangle = np.linalg.qr(values)
    solver = np.linalg.solve(triangle, basis.T).T
    whole = replace(
        fit,
        terms=given.names,
        coefficients=outcome @ solver,
        residuals=outcome - basis @ (basis.T @ outcome),
        influence=len(outcome) * solver,
        basis=basis,
        regressors=values,
        loadings=None,
    )
    return narrowed(whole, [name for name in given.names if name not in fit.sample.terms])


def first_stages(fit: Fit) -> dict[str, Fit]:
    """One for each endogenous regressor."""
    exogenous = fit.sample.instruments.names if fit.sample.instruments else fit.sample.terms
    columns = zip(fit.sample.terms, fit.regressors.T, strict=True)
    return {term: on_instruments(fit, column) for term, column in columns if term not in exogenous}


def usual_f(stage: Fit) -> float:
    """Wald's statistic over the number of instruments: classical, or clustered as by Stata."""
    scores = stage.influence if stage.clusters is None else stage.scores
    method = Classical if stage.clusters is None else HC1
    ratios = stage.coefficients / method(stage).intervals().std_errors[:, 0]
    scores = scores / np.linalg.norm(scores, axis=0)
    return float(ratios @ np.linalg.lstsq(scores.T @ scores, ratios)[0] / len(ratios))


def surplus_moments(fit: Fit) -> Fit:
    """The residuals' slopes on those mixtures of the instruments that predict no regressor."""
    reduced = on_instruments(fit, fit.residuals)
    # In orthonormal mixtures, the slopes are the projections of a variable on them.
    to_basis = np.linalg.inv(np.linalg.qr(reduced.influence, mode="r"))
    slopes = np.array([stage.coefficients @ to_basis for stage in first_stages(fit).values()])
    mixing = to_basis @ null_space(slopes / np.linalg.norm(slopes, axis=1, keepdims=True))
    names = [f"moment {k}" for k in range(mixing.shape[1])]
    return mixed(reduced, names, reduced.coefficients @ mixing, mixing)


def sargan(fit: Fit, degrees: int) -> tuple[float, float]:
    """n times the R² of the residuals on the instruments, and its usual p-value."""
    left, residuals = on_instruments(fit, fit.residuals).residuals, fit.residuals
    statistic = (len(left) - fit.absorbed) * (1 - left @ left / (residuals @ residuals))
    return float(statistic), float(chdtrc(degrees, statistic))
