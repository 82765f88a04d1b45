"""Logit and probit by maximum likelihood."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit, log_expit, log_ndtr

from spatialel.core.errors import InputError, listing
from spatialel.model.sample import Sample

_MAX_STEPS = 100


def maximise_likelihood(
    model: str, sample: Sample, basis: np.ndarray, triangle: np.ndarray, root_weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Newton's method, in the coordinates of `basis`: the weighted regressors' QR factor.

    Returns the solution, each row's generalised residual times the root of its weight, and each
    row's share of the observed information.
    """
    if not np.isin(sample.outcome, (0, 1)).all():
        other = sample.outcome[~np.isin(sample.outcome, (0, 1))][0]
        raise InputError(
            f"A {model} model needs an outcome of 0s and 1s, but {sample.outcome_name!r} holds "
            f'{other:g}. Write a comparison as the outcome, as in "I(y > 10) ~ x".'
        )
    signs = 2 * sample.outcome - 1
    directions = basis * (signs / root_weights)[:, None]
    known = signs * (0 if sample.offset is None else sample.offset)
    log_probability = log_expit if model == "logit" else log_ndtr

    def likelihood(at: np.ndarray) -> float:
        return float(root_weights**2 @ log_probability(known + directions @ at))

    # The start cancels as much of the offset as the regressors can.
    solution, step = -basis.T @ (root_weights * signs * known), np.zeros(len(triangle))
    for _ in range(_MAX_STEPS):
        slopes, curvatures = _derivatives(model, known + directions @ solution)
        residuals = root_weights * signs * slopes
        information = (basis.T * curvatures) @ basis
        if np.linalg.eigvalsh(information)[0] < 1e-12:
            break
        step = np.linalg.solve(information, basis.T @ residuals)
        if np.abs(directions @ step).max() < 1e-9 * (1 + np.abs(directions @ solution).max()):
            return solution, residuals, curvatures
        floor = likelihood(solution) * (1 + 1e-12)
        while likelihood(solution + step) < floor:
            step = step / 2
        solution = solution + step
    running = np.abs(solve_triangular(triangle, step)) * np.linalg.norm(triangle, axis=0)
    terms = np.array(sample.terms)[running > 1e-3 * running.max()]
    raise InputError(
        f"The {model} estimate does not exist: {listing(terms)} predict {sample.outcome_name!r} "
        "perfectly in some or all rows. Drop a term, or use the linear model."
    )


def _derivatives(model: str, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and minus the second derivative of the log probability of the observed outcome."""
    if model == "logit":
        return expit(-index), expit(index) * expit(-index)
    mills = np.exp(-(index**2) / 2 - np.log(2 * np.pi) / 2 - log_ndtr(index))
    return mills, mills * (mills + index)
