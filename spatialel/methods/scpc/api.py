"""`scpc`: intervals from spatial correlation principal components."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd

from spatialel.core import progress
from spatialel.core.defaults import MAX_CORR
from spatialel.core.errors import check_flags, check_fraction
from spatialel.methods.persistence.warning import premise_notes
from spatialel.methods.routine import Options
from spatialel.methods.scpc.inference import Guards
from spatialel.methods.scpc.result import SCPCResult
from spatialel.methods.scpc.routine import SCPC
from spatialel.model.contrasts.transforms import Transform
from spatialel.model.fit import ModelKind, clustered_by_place
from spatialel.model.record import Model
from spatialel.model.unclustered import unclustered_notes
from spatialel.results.calls import analysis


@analysis
def scpc(
    formula: str | Any,
    data: gpd.GeoDataFrame,
    *,
    max_corr: float = MAX_CORR,
    conditional: bool = True,
    strict: bool = False,
    adaptive: bool = False,
    cluster: str | None = None,
    weights: str | None = None,
    model: ModelKind = "linear",
    sensitivity: bool = False,
    certificate: bool = False,
    transform: Transform | None = None,
    radius: float | None = None,
    time: str | None = None,
    marginal: bool = False,
    anderson_rubin: bool = False,
    terms: Sequence[str] | None = None,
) -> SCPCResult:
    """SCPC intervals for a mean or for regression coefficients.

    Parameters
    ----------
    formula : str or fitted model
        Such as `"y ~ 1"` for a mean, `"y ~ x1 + x2"`, `"y ~ x | state + year"` with fixed effects,
        or `"y ~ x | price ~ tax"` with instruments. Or a statsmodels or pyfixest model that was
        fitted on `data`.
    data : GeoDataFrame
    max_corr : float
        The largest average pairwise correlation to guard against.
    conditional : bool
        Also keep the level given the regressors, as the authors' software does.
    strict : bool
        Guard against a third error model as well, which that software leaves out. It implies
        `conditional`.
    adaptive : bool
        Where a coefficient rests on one part of the map, also guard against the errors being as
        much larger there as the residuals suggest. It implies `conditional`.
    cluster : str, optional
        A column whose groups may be correlated in any way within, such as a panel's places.
    weights : str, optional
        A column of regression weights.
    model : {"linear", "logit", "probit", "poisson"}
        Logit and probit take an outcome of 0s and 1s. Poisson takes counts, fixed effects and a
        term exposure(pop). Their intervals are unconditional unless `strict` or `adaptive` is set.
    sensitivity, certificate : bool
        Add what the result's method of that name finds to its notes, JSON and charts.
    transform : {"local", "lbm", "nearest", "isotropic", "cluster"}, optional
        Difference every variable over space first. The last takes its groups from `cluster`.
    radius : float, optional
        For "isotropic": km on longitude and latitude, otherwise the coordinates' unit. The default
        takes in the ten nearest places of a typical row.
    time : str, optional
        The column of a panel's periods. The rows are then clustered by place, unless `cluster`
        names other groups.
    marginal : bool
        Report average marginal effects, for a logit, probit or Poisson model.
    anderson_rubin : bool
        Give each endogenous regressor a set that holds however weak the instruments are. It may
        be unbounded, or in two pieces.
    terms : list of str, optional
        The coefficients of interest. The others stay in the model, but get no intervals.

    References
    ----------
    Müller and Watson (2022), Spatial correlation robust inference, Econometrica 90; and (2023),
    the same in linear regression and panel models, JBES 41.

    Examples
    --------
    >>> import spatialel as sel
    >>> sel.scpc("crime ~ inc + hoval", sel.example("columbus")).q
    8
    """
    check_fraction("max_corr", max_corr)
    check_flags(
        conditional=conditional,
        strict=strict,
        adaptive=adaptive,
        sensitivity=sensitivity,
        certificate=certificate,
        anderson_rubin=anderson_rubin,
    )
    asked = Model(formula, weights, cluster, time, model, marginal, transform, radius, terms)
    fit = asked.fit(data)
    panel = None if time is None else fit.sample.panel
    if cluster is None and transform != "cluster" and panel is not None and panel.repeated:
        fit = clustered_by_place(fit)
    whole, fit = fit, asked.reported(fit)
    guards = Guards(bool(conditional), bool(strict), bool(adaptive))
    with progress.stage(0, 0.2 if sensitivity or certificate else 1):
        result = SCPC(fit, None, Options(max_corr), guards).result(bool(anderson_rubin))
    # Done now, behind the caller's progress bar; most of the work serves any level.
    if sensitivity:
        with progress.stage(0.2, 0.8 if certificate else 1):
            result.sensitivity()
    if certificate:
        with progress.stage(0.8 if sensitivity else 0.2, 1):
            result.certificate()
    always = {"weights": None, "model": fit.model, "transform": None}
    return replace(
        result,
        settings={**result.settings, **always, **asked.settings(fit)},
        remarks=(
            *result.remarks,
            *unclustered_notes(fit),
            *([] if transform else premise_notes(whole, max_corr)),
        ),
        _whole=whole,
        with_sensitivity=bool(sensitivity),
        with_certificate=bool(certificate),
    )
