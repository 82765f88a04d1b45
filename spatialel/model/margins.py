"""Average marginal effects of a logit, probit or Poisson model, as a fit of their own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Notes
from spatialel.model.fit import Fit, response
from spatialel.model.formula.terms import Matrix, Terms


def marginal_effects(fit: Fit) -> Fit:
    """`fit` with the average effect of each variable on the outcome in place of its coefficients.

    A variable is moved in every term and offset that holds it, so `age + I(age**2)` has one effect.
    It is an exact derivative, or for 0s and 1s and for categories a change from the first level.
    The `influence` is the delta method's, fixed effects included, so every interval made from
    `scores` applies.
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
    for name, effect, gradient in (each for v in variables for each in _effects(fit, v, shares)):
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
    used = formula.regressors.used
    jumping = {name for side in _sides(fit) for name in side.jumping}
    jumping |= {name for name in used if sample.data[name].dtype.kind == "M"}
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
    distinct = values.dropna().drop_duplicates().sort_values().tolist()
    for piece in (piece for pieces in fit.sample.pieces.values() for piece in pieces):
        if piece.variables == (variable,) and {*piece.levels} == {*distinct} != {0, 1}:
            return sorted(distinct, key=lambda level: level not in piece.references)
    if values.dtype == "category" or {*map(type, distinct)} == {str} or {*distinct} == {0, 1}:
        return distinct
    return []


def _effects(
    fit: Fit, variable: str, shares: np.ndarray
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each effect's name, its size in each row, and the gradient of their mean by `shares`."""
    sample, index = fit.sample, fit.index
    assert index is not None
    levels = _levels(fit, variable)
    if not levels:
        regressors, offset = _design(fit, variable)
        rate = regressors @ fit.coefficients + offset
        mean, slope = response(fit.model, index)
        bend = slope * {"poisson": 1, "logit": 1 - 2 * mean, "probit": -index}[fit.model]
        gradient = (shares * bend * rate) @ sample.regressors + (shares * slope) @ regressors
        yield variable, slope * rate, gradient
        return

    def all_at(level: Any) -> tuple[np.ndarray, np.ndarray]:
        regressors, offset = _design(fit, variable, level)
        shift = offset - (0 if sample.offset is None else sample.offset)
        moved = index + (regressors - sample.regressors) @ fit.coefficients + shift
        mean, slope = response(fit.model, moved)
        return mean, (shares * slope) @ regressors

    base = all_at(levels[0])
    for level in levels[1:]:
        mean, gradient = all_at(level)
        name = variable if levels == [0, 1] else f"{variable}[{level}]"
        yield name, mean - base[0], gradient - base[1]


def _sides(fit: Fit) -> list[Terms]:
    formula = fit.sample.formula
    return [formula.regressors, *filter(None, [formula.offsets])]


def _design(fit: Fit, variable: str, level: Any = None) -> tuple[np.ndarray, np.ndarray]:
    """The regressors and the offset with `variable` at `level`, or else their derivatives in it."""
    sample, sides = fit.sample, _sides(fit)
    used = list(dict.fromkeys(column for side in sides for column in side.used))
    real, table = (
        pd.DataFrame(frame)[used].reset_index(drop=True)
        for frame in (sample.evaluated_on, sample.data)
    )
    if level is not None:
        table[variable] = pd.Series(level, table.index).astype(table[variable].dtype)
    # The real rows on top fix the levels and the means.
    both, rows = pd.concat([real, table], ignore_index=True), len(real)
    centred = slice(sample.centred_rows or rows)

    def moved(side: Terms) -> Matrix:
        return side.slopes(both, variable, centred) if level is None else side.matrix(both, centred)

    matrix, *offsets = map(moved, sides)
    kept = [matrix.names.index(term) for term in fit.terms if term in matrix.names]
    regressors = matrix.values[rows:, kept]
    offset = sum((each.values[rows:].sum(axis=1) for each in offsets), np.zeros(len(table)))
    if len(kept) < len(fit.terms) or not np.isfinite(regressors.sum(axis=1) + offset).all():
        raise InputError(
            f"{variable!r} has no marginal effect: moving it leaves a term undefined in some rows, "
            "as a square root is below zero. Add that term to the data as a column."
        )
    return regressors, offset
