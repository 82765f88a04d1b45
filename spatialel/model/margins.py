"""Average marginal effects of a logit, probit or Poisson model, as a fit of their own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Notes
from spatialel.model.fit import Fit, response

# The relative step of a central difference, whose error is then about 1e-10.
_STEP = 1e-5


def marginal_effects(fit: Fit) -> Fit:
    """`fit` with the average effect of each variable on the outcome in place of its coefficients.

    A variable is moved in every term that holds it, so `age + I(age**2)` has one effect. It is a
    derivative, or for 0s and 1s and for categories a change from the first level. The `influence`
    is the delta method's, fixed effects included, so every interval made from `scores` applies.
    """
    if fit.marginal:
        return fit
    if fit.index is None or fit.curvatures is None:
        raise InputError(
            "Marginal effects are for logit, probit and Poisson models. A linear model's "
            "coefficients are already in the outcome's units."
        )
    sample = fit.sample
    if sample.evaluated_on is None:
        raise InputError("Marginal effects need a formula, to tell which terms share a variable.")
    variables, notes = _movable(fit)
    rows = len(sample)
    root = np.ones(rows) if fit.root_weights is None else fit.root_weights
    shares = root**2 / rows
    names, estimates, influences = [], [], []
    for name, low, high, width in (move for v in variables for move in _moves(fit, v)):
        effect, gradient = np.zeros(rows), np.zeros(len(fit.terms))
        for sign, regressors in ((-1, low), (1, high)):
            mean, slope = response(
                fit.model, fit.index + (regressors - sample.regressors) @ fit.coefficients
            )
            effect += sign * mean / width
            gradient += (sign * shares * slope / width) @ regressors
        through_effects = np.zeros(rows)
        if fit.effects is not None:
            # A fixed effect scales its rows' marginal effects, and moves with the slopes.
            scale = root * np.sqrt(fit.curvatures)
            relative = scale * effect / fit.curvatures
            by_group = (relative - fit.effects.remove(relative)) / scale
            gradient -= (shares * fit.curvatures * by_group) @ sample.regressors
            through_effects = root * by_group
        names.append(name)
        estimates.append(shares @ effect)
        influences.append(fit.influence @ gradient + through_effects)
    unit = "expected value" if fit.model == "poisson" else "probability"
    notes.add(
        "marginal_effects",
        f"These are average marginal effects on the {unit} of {sample.outcome_name}, over the rows "
        "used. For a variable of 0s and 1s, or a category, each is the change from the base level.",
    )
    return replace(
        fit,
        terms=tuple(names),
        coefficients=np.array(estimates),
        influence=np.column_stack(influences),
        marginal=True,
        notes=(*fit.notes, *notes),
    )


def _movable(fit: Fit) -> tuple[list[str], Notes]:
    """The variables that have a marginal effect, and notes on those that have none."""
    sample, notes = fit.sample, Notes()
    formula = sample.formula
    held = {column for columns in formula.effects for column in columns}
    held |= {column for trend in formula.trends for column in (*trend.groups, trend.column)}
    for term, pieces in sample.pieces.items():
        if term not in fit.terms:
            held |= {variable for piece in pieces for variable in piece.variables}
    used, jumping = formula.regressors.used, formula.regressors.jumping
    if absorbed := [name for name in used if name in held]:
        notes.add(
            "no_marginal_effect",
            f"{listing(absorbed)}: no marginal effect, as part of it lies in the fixed effects or "
            "in a dropped term. For the effect of a product, add it to the data as a column.",
        )
    steps = [name for name in used if name in jumping - held and not _levels(fit, name)]
    if steps:
        notes.add(
            "no_marginal_effect",
            f"{listing(steps)}: no marginal effect, as the formula compares or rounds it. Add that "
            "term to the data as a column.",
        )
    if not (variables := [name for name in used if name not in (*absorbed, *steps)]):
        raise InputError(" ".join(["The model has no variable to move.", *notes.texts()]))
    return variables, notes


def _levels(fit: Fit, variable: str) -> list[Any]:
    """The levels of a variable that is categories or 0s and 1s, the base first; else none."""
    values = fit.sample.data[variable]
    distinct = values.drop_duplicates().sort_values().tolist()
    for piece in (piece for pieces in fit.sample.pieces.values() for piece in pieces):
        if piece.variables == (variable,) and {*piece.levels} == {*distinct} != {0, 1}:
            return sorted(distinct, key=lambda level: level not in piece.references)
    if values.dtype == "category" or isinstance(distinct[0], str) or {*distinct} == {0, 1}:
        return distinct
    return []


def _moves(fit: Fit, variable: str) -> Iterator[tuple[str, np.ndarray, np.ndarray, Any]]:
    """Each effect's name, the regressors before and after the move, and the move's size."""
    if levels := _levels(fit, variable):
        column = fit.sample.data[variable].reset_index(drop=True)

        def all_at(level: Any) -> np.ndarray:
            return _regressors(fit, variable, pd.Series(level, column.index).astype(column.dtype))

        base = all_at(levels[0])
        for level in levels[1:]:
            name = variable if levels == [0, 1] else f"{variable}[{level}]"
            yield name, base, all_at(level), 1.0
        return
    values = fit.sample.data[variable].to_numpy(dtype=float)
    # Relative to each value, so that a small one stays inside a logarithm's domain.
    step = _STEP * np.minimum(values, values.std())
    if values.min() <= 0:
        step = np.full(len(values), _STEP * values.std())
    low, high = values - step, values + step
    ends = [_regressors(fit, variable, pd.Series(end)) for end in (low, high)]
    yield variable, ends[0], ends[1], high - low


def _regressors(fit: Fit, variable: str, values: pd.Series) -> np.ndarray:
    """The regressors with `variable` set to `values`. The real rows on top fix levels and means."""
    terms = fit.sample.formula.regressors
    real, table = (
        pd.DataFrame(frame)[terms.used].reset_index(drop=True)
        for frame in (fit.sample.evaluated_on, fit.sample.data)
    )
    if values.dtype.kind == "f":
        real[variable] = real[variable].astype(float)
    table[variable] = values
    both, rows = pd.concat([real, table], ignore_index=True), len(real)
    matrix = terms.matrix(both, slice(rows))
    moved = matrix.values[rows:, [matrix.names.index(t) for t in fit.terms if t in matrix.names]]
    if moved.shape[1] < len(fit.terms) or not np.isfinite(moved).all():
        raise InputError(
            f"{variable!r} has no marginal effect: moving it leaves a term undefined in some rows, "
            "as a square root is below zero. Add that term to the data as a column."
        )
    return moved
