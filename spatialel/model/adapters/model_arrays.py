"""The arrays inside a fitted statsmodels or pyfixest model."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError
from spatialel.model.formula.terms import Matrix

_STATSMODELS = {
    **dict.fromkeys(["OLS", "WLS", "IV2SLS", "GLM Gaussian Identity"], "linear"),
    **dict.fromkeys(["Logit", "GLM Binomial Logit"], "logit"),
    **dict.fromkeys(["Probit", "GLM Binomial Probit"], "probit"),
    **dict.fromkeys(["Poisson", "GLM Poisson Log"], "poisson"),
}
# By class and by `_method`: a two-step estimator such as did2s comes as a Feols too.
_PYFIXEST = {
    **dict.fromkeys(["Feols feols", "Feiv feols", "Feols twfe", "Feols saturated"], "linear"),
    "Felogit feglm-logit": "logit",
    "Feprobit feglm-probit": "probit",
    "Fepois fepois": "poisson",
}
# statsmodels' covariances that are made from groups of rows.
_GROUPED = ("cluster", "hac-panel", "hac-groupsum")


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelArrays:
    """A model's data and coefficients, and what it remembers of where its rows came from.

    `labels` are the rows' index labels, and `positions` their places among the `offered` rows that
    the model was given. `known` holds the model's own numeric columns and `table` all that it was
    given, for the rows used. `frequencies` says that the weights count observations.
    """

    formula: str
    kind: str
    coefficients: np.ndarray
    outcome_name: str
    outcome: np.ndarray
    terms: tuple[str, ...]
    regressors: np.ndarray
    effects: tuple[np.ndarray, ...] = ()
    instruments: Matrix | None = None
    weights: np.ndarray | None = None
    weights_name: str | None = None
    frequencies: bool = False
    offset: np.ndarray | None = None
    effect_names: tuple[str, ...] = ()
    clustered: bool
    labels: pd.Index | None = None
    positions: np.ndarray
    offered: int | None = None
    known: dict[str, np.ndarray]
    table: pd.DataFrame | None


def model_arrays(model: Any) -> ModelArrays:
    """Read a fitted model, or say what would have been accepted."""
    package = type(model).__module__.partition(".")[0]
    if package not in ("statsmodels", "pyfixest"):
        raise InputError(
            'The formula must be text such as "y ~ x", or a fitted statsmodels or pyfixest model, '
            f"not {type(model).__name__}."
        )
    try:
        return (_from_statsmodels if package == "statsmodels" else _from_pyfixest)(model)
    except AttributeError:
        raise InputError(
            f"Cannot read this {type(model).__name__}. Pass one model, already fitted, that has "
            "kept its data: no remove_data(), lean=True or store_data=False."
        ) from None


def _from_statsmodels(result: Any) -> ModelArrays:
    model, data = result.model, result.model.data
    name = type(model).__name__
    if not type(model).__module__.startswith("statsmodels."):
        name = f"{type(model).__module__}.{name}"
    if name == "GLM":
        name = f"GLM {type(model.family).__name__} {type(model.family.link).__name__}"
    kind = _kind(name, _STATSMODELS)
    outcome, regressors = model.endog.astype(float), model.exog.astype(float)
    terms, labels = tuple(map(str, model.exog_names)), data.row_labels
    weights = np.ones(len(outcome))
    for source in {"WLS": ["weights"], "GLM": ["var_weights", "freq_weights", "n_trials"]}.get(
        name[:3], []
    ):
        weights = weights * np.asarray(getattr(model, source))
    # statsmodels holds an exposure as its logarithm.
    shifts = [getattr(model, source, None) for source in ("offset", "exposure")]
    offset = sum((np.asarray(s, dtype=float) for s in shifts if s is not None), 0 * outcome)
    missing = getattr(data, "missing_row_idx", [])
    offered = len(outcome) + len(missing)
    positions = np.setdiff1d(np.arange(offered), missing)
    known = dict(zip([str(model.endog_names), *terms], [outcome, *regressors.T], strict=True))
    frame, table = getattr(data, "frame", None), None
    if isinstance(frame, pd.DataFrame) and len(frame) == offered:
        table = frame.iloc[positions].rename(columns=str)
        known = _formula_columns(table, str(model.formula))
    formula = getattr(model, "formula", None)
    return ModelArrays(
        formula=formula
        if isinstance(formula, str)
        else f"{model.endog_names} ~ {' + '.join(terms)}",
        kind=kind,
        coefficients=np.array(result.params, dtype=float),
        outcome_name=str(model.endog_names),
        outcome=outcome - offset if kind == "linear" else outcome,
        offset=offset if kind != "linear" and offset.any() else None,
        terms=terms,
        regressors=regressors,
        instruments=_named_instruments(model.instrument, regressors, terms)
        if name == "IV2SLS"
        else None,
        weights=weights,
        weights_name="the model's own" if np.ptp(weights) > 0 else None,
        frequencies=bool(np.any(np.asarray(getattr(model, "freq_weights", 1)) != 1)),
        clustered=str(getattr(result, "cov_type", "")).lower().startswith(_GROUPED),
        labels=labels,
        positions=positions,
        offered=offered,
        # Bare arrays get made-up names, such as y, which the data may use for something else.
        known={} if labels is None else known,
        table=table,
    )


def _from_pyfixest(model: Any) -> ModelArrays:
    """pyfixest has public names for its coefficients and its formula, but not for its arrays."""
    table, coefficients, formula = model._data, model.coef(), model.FixestFormula.formula
    kind = _kind(f"{type(model).__name__} {model._method}", _PYFIXEST)
    terms, absorbed = tuple(map(str, coefficients.index)), model.FixestFormula.fixed_effects
    effects = np.asarray(model._fe if model._has_fixef else np.empty((len(table), 0))).T
    if kind == "linear":
        regressors = model._Xd[list(terms)].to_numpy(dtype=float)
    else:
        regressors = model._X / np.sqrt(model._irls_weights).reshape(-1, 1)
    instruments = None
    if model._is_iv:
        names = tuple(map(str, model._coefnames_z))
        instruments = Matrix(names, model._Zd[list(names)].to_numpy(dtype=float), {})
    return ModelArrays(
        formula=formula,
        kind=kind,
        coefficients=coefficients.to_numpy(dtype=float),
        outcome_name=str(model._depvar),
        outcome=model._Y_untransformed.loc[table.index].to_numpy(dtype=float).ravel(),
        terms=terms,
        regressors=regressors,
        effects=tuple(pd.factorize(codes)[0] for codes in effects),
        instruments=instruments,
        weights=table[model._weights_name].to_numpy(dtype=float) if model._has_weights else None,
        weights_name=model._weights_name,
        frequencies=model._has_weights and model._weights_type == "fweights",
        effect_names=tuple(name.strip() for name in absorbed.split("+")) if absorbed else (),
        clustered=bool(model._is_clustered),
        positions=table.index.to_numpy(),
        known=_formula_columns(table, formula),
        table=table.rename(columns=str),
    )


def _kind(name: str, kinds: dict[str, str]) -> str:
    if name not in kinds:
        raise InputError(
            f"SCPC takes OLS, WLS, 2SLS, logit, probit and Poisson models, not {name}. Another "
            "estimator has errors that these intervals would leave out."
        )
    return kinds[name]


def _formula_columns(table: pd.DataFrame, formula: str) -> dict[str, np.ndarray]:
    """The numeric columns of `table` whose names occur in `formula`."""
    return {
        str(name): column.to_numpy(dtype=float, na_value=np.nan)
        for name, column in table.items()
        if re.search(rf"(?<![\w.]){re.escape(str(name))}(?![\w.])", formula)
        and column.dtype.kind in "biuf"
    }


def _named_instruments(values: Any, regressors: np.ndarray, terms: tuple[str, ...]) -> Matrix:
    """An instrument that is also a regressor goes by that regressor's name."""
    values = np.asarray(values, dtype=float)
    same = [np.flatnonzero((regressors == column[:, None]).all(axis=0)) for column in values.T]
    names = [
        terms[found[0]] if len(found) else f"instrument {j + 1}" for j, found in enumerate(same)
    ]
    return Matrix(tuple(names), values, {})
