"""`regress`: the interval to report, with nothing to tune."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from spatialel.core.defaults import MAX_CORR
from spatialel.core.errors import InputError, check_choice, check_count, check_fraction
from spatialel.methods.regress.result import RegressResult
from spatialel.methods.regress.routine import Regress
from spatialel.methods.routine import Options
from spatialel.model.contrasts.transforms import TRANSFORMS, Transform
from spatialel.model.fit import ModelKind
from spatialel.model.record import Model
from spatialel.results.calls import analysis


@analysis
def regress(
    formula: str | Any,
    data: pd.DataFrame,
    *,
    transform: Transform | None = "local",
    radius: float | None = None,
    terms: Sequence[str] | None = None,
    cluster: str | None = None,
    time: str | None = None,
    weights: str | None = None,
    model: ModelKind = "linear",
    max_corr: float = MAX_CORR,
    seed: int = 0,
    marginal: bool = False,
    measurement_error: Mapping[str, float | str] | None = None,
    contrasts: Transform | None = "local",
) -> RegressResult:
    """A regression whose intervals hold even when the variables drift across the whole map.

    The errors are modelled as a spatial random walk plus white noise, whose share is estimated.
    Every variable is whitened by that model, so a slope comes from differences between nearby
    places. The interval is the widest of SCPC's on those contrasts, the model's own and HC2's.
    A mean has no contrast, and gets SCPC's interval in levels with every guard on. If
    instruments are weak, an endogenous regressor gets an Anderson-Rubin set.

    Parameters
    ----------
    formula : str or fitted model
        As for `scpc`: with categories, fixed effects and instruments if need be.
    data : GeoDataFrame
    transform : {"local", "lbm", "nearest", "isotropic", "cluster"} or None
        The default is ours, and the next four are the published transforms. None keeps levels.
    radius : float, optional
        For "isotropic", as for `scpc`.
    terms : list of str, optional
        The coefficients of interest. The others stay in the model, but get no intervals.
    cluster : str, optional
        A column whose groups may be correlated in any way within. A panel is clustered by place.
    time : str, optional
        The column of a panel's periods, if it is not found by itself.
    weights : str, optional
        A column of regression weights.
    model : {"linear", "logit", "probit", "poisson"}
        The form of the model. Poisson takes fixed effects and a term exposure(pop).
    max_corr : float
        The largest average pairwise correlation that SCPC guards against.
    seed : int
        Recorded with the result. Nothing in these intervals is drawn at random.
    marginal : bool
        Report average marginal effects, for a logit, probit or Poisson model.
    measurement_error : mapping, optional
        Correct for noise in regressors: `{"x": 0.1}` is its share of the variance of x, and
        `{"x": "x_se"}` a column of standard errors.
    contrasts : str or None
        Another name for `transform`, which counts unless it is "local".

    References
    ----------
    Müller and Watson (2022, 2023) for SCPC, and (2024), Spatial unit roots and spurious
    regression, Econometrica 92, for differencing. Estimating the noise is spatialel's own.

    Examples
    --------
    >>> import spatialel as sel
    >>> result = sel.regress("pc_turnout ~ pc_income", sel.example("elect80"))
    >>> result.table().index.tolist(), result.persistence.verdict
    (['pc_income'], 'unit root')
    """
    check_fraction("max_corr", max_corr)
    check_count("seed", seed, 0)
    chosen = _either(transform, contrasts)
    asked = Model(formula, weights, cluster, time, model, marginal, chosen, radius, terms)
    routine = Regress(asked.fit(data), terms, Options(max_corr), chosen, radius, measurement_error)
    result = routine.result()
    always = {"weights": None, "marginal": False, "seed": seed}
    return replace(result, settings={**always, **asked.settings(routine.fit), **result.settings})


def _either(transform: str | None, contrasts: str | None) -> str | None:
    """The transform, under either of its names."""
    if contrasts is not None:
        check_choice("contrasts", contrasts, TRANSFORMS)
    if contrasts != "local" and transform not in ("local", contrasts):
        raise InputError("contrasts is another name for transform. Give only one of them.")
    return transform if contrasts == "local" else contrasts
