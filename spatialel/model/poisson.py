"""Poisson regression with fixed effects, by iteratively reweighted least squares."""

from dataclasses import replace

import numpy as np
from scipy.linalg import qr, solve_triangular

from spatialel.core.errors import ConvergenceError, InputError, counted, listing
from spatialel.core.notes import Note
from spatialel.model.losses import loss_notes
from spatialel.model.rows import MIN_ROWS, singletons
from spatialel.model.sample import Sample

_MAX_STEPS = 200


def countable_rows(sample: Sample) -> Sample:
    """`sample` less the groups whose outcome is always zero: their effects are minus infinity."""
    if (least := sample.outcome.min()) < 0:
        raise InputError(
            f"A Poisson model needs an outcome of zero or more, but {sample.outcome_name!r} holds "
            f"{least:g}. Use the linear model."
        )
    keep = np.ones(len(sample), dtype=bool)
    while sample.effects:
        before, counts = keep.sum(), sample.outcome * keep
        for codes in sample.effects:
            keep &= np.bincount(codes, counts)[codes] > 0
        if keep.all():
            break
        keep &= ~singletons(list(sample.effects), keep)
        if keep.sum() == before:
            break
    if keep.all():
        return sample
    dropped = (
        f"Dropped {counted(int((~keep).sum()), 'row')} in groups of a fixed effect where "
        f"{sample.outcome_name} is always zero, or then left alone in a group."
    )
    if keep.sum() < MIN_ROWS:
        raise InputError(f"Too few rows: {keep.sum()} can be used. {dropped}")
    cause = {f"{sample.outcome_name} == 0": ~keep}
    notes = [Note("rows_dropped", dropped), *loss_notes(sample.data, cause, time=sample.time)]
    return _centred_on(sample, keep).subset(np.flatnonzero(keep), *notes)


def _centred_on(sample: Sample, keep: np.ndarray) -> Sample:
    """`sample` with `center`, `scale` and `poly` fitted to the rows in `keep`."""
    if sample.evaluated_on is None or len(sample.evaluated_on) != len(sample):
        return sample
    # The other rows stay, behind these, so that every dummy keeps its name.
    order, count = np.argsort(~keep, kind="stable"), int(keep.sum())
    table = sample.evaluated_on.iloc[order].reset_index(drop=True)
    matrix = sample.formula.regressors.matrix(table, slice(count))
    regressors = matrix.values[np.argsort(order)][:, list(map(matrix.names.index, sample.terms))]
    return replace(sample, regressors=regressors, evaluated_on=table, centred_rows=count)


def fit_poisson(sample: Sample, root_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients, and the logarithm of each row's fitted mean.

    References
    ----------
    The iteration is that of fixest's and pyfixest's `fepois`.
    """
    counts, weights = sample.outcome, root_weights**2
    typical = np.average(counts, weights=weights)
    index = np.log((counts + typical) / 2)
    # The start is not of the model's form. This is what the first step has to make up for.
    misfit = index - (0 if sample.offset is None else sample.offset)
    coefficients = np.zeros(len(sample.terms))

    def likelihood(at: np.ndarray) -> float:
        with np.errstate(over="ignore"):
            return float(weights @ (counts * (at - index) - (np.exp(at) - np.exp(index))))

    for steps in range(_MAX_STEPS):
        mean = np.exp(np.maximum(index, -600))
        scale = root_weights * np.sqrt(mean / typical)
        change, move = _projection(sample, scale, counts / mean - 1 + misfit)
        move, misfit = move - misfit, np.zeros(len(index))
        if steps and np.abs(move).max() < 1e-9:
            return coefficients + change, index + move
        sinking = (counts == 0) & (move < -0.1)
        if (mean[sinking] < 1e-10 * typical).any() and np.abs(move[counts > 0]).max() < 1e-7:
            raise _separated(sample, change, int(sinking.sum()))
        # Near the solution, the gain is lost in rounding.
        while steps and np.abs(move).max() > 1e-3 and likelihood(index + move) < 0:
            change, move = change / 2, move / 2
        coefficients, index = coefficients + change, index + move
    raise ConvergenceError(
        "The Poisson model did not converge. Look for extreme values, or use the linear model."
    )


def _projection(
    sample: Sample, scale: np.ndarray, target: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The slopes and fitted values of `target` on regressors and effects, weighted by scale²."""
    columns = np.column_stack([target, sample.regressors]) * scale[:, None]
    effects = sample.fixed_effects(scale)
    left = columns if effects is None else effects.remove(columns)
    basis, triangle = qr(left[:, 1:], mode="economic", check_finite=False)
    slopes = solve_triangular(triangle, basis.T @ left[:, 0], check_finite=False)
    absorbed = (columns - left) @ np.r_[1, -slopes]
    return slopes, sample.regressors @ slopes + absorbed / scale


def _separated(sample: Sample, change: np.ndarray, rows: int) -> InputError:
    running = np.abs(change) * np.abs(sample.regressors).max(axis=0)
    terms = listing(np.array(sample.terms)[running > 1e-3]) or "the fixed effects"
    return InputError(
        f"The Poisson estimate does not exist: {terms} predict perfectly that "
        f"{sample.outcome_name!r} is zero in {counted(rows, 'row')}. Drop those rows or that term, "
        "or absorb its groups after |."
    )
