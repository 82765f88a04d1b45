"""`scpc`: intervals from spatial correlation principal components."""

from dataclasses import replace
from typing import Any, Literal

import geopandas as gpd

from spatialel.core import progress
from spatialel.core.defaults import MAX_CORR
from spatialel.core.errors import InputError, check_flags, check_fraction, listing
from spatialel.core.notes import Notes, Remedy
from spatialel.methods.concentration import concentration_notes
from spatialel.methods.contrasts.transforms import Transform, check_transform, transformed
from spatialel.methods.persistence.warning import premise_notes
from spatialel.methods.scpc.inference import Guards, infer, shortfalls
from spatialel.methods.scpc.instruments import (
    AndersonRubin,
    not_on_strength,
    reduced_form,
    strength_notes,
)
from spatialel.methods.scpc.result import SCPCResult
from spatialel.model.adapters.fitted_models import refit_model
from spatialel.model.fit import Fit, ModelKind, clustered_by_place, fit_model
from spatialel.model.margins import marginal_effects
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
    check_transform(transform, radius)
    check_flags(
        conditional=conditional,
        strict=strict,
        adaptive=adaptive,
        sensitivity=sensitivity,
        certificate=certificate,
        marginal=marginal,
        anderson_rubin=anderson_rubin,
    )
    if isinstance(formula, str):
        fit = fit_model(
            formula, data, cluster, instruments=True, weights=weights, model=model, time=time
        )
    elif weights is not None or model != "linear":
        raise InputError("A fitted model has its own weights and form. Leave out those arguments.")
    elif time is not None:
        raise InputError("time needs a formula. With a fitted model, name the places with cluster.")
    else:
        fit = refit_model(formula, data, cluster)
    panel = None if time is None else fit.sample.panel
    if cluster is None and transform != "cluster" and panel is not None and panel.repeated:
        fit = clustered_by_place(fit)
    fit = transformed(marginal_effects(fit) if marginal else fit, transform, radius)
    with progress.stage(0, 0.2 if sensitivity or certificate else 1):
        result = scpc_of_fit(
            fit, max_corr, conditional, strict, fit.cluster_name, adaptive, bool(anderson_rubin)
        )
    # Done now, behind the caller's progress bar; most of the work serves any level.
    if sensitivity:
        with progress.stage(0.2, 0.8 if certificate else 1):
            result.sensitivity()
    if certificate:
        with progress.stage(0.8 if sensitivity else 0.2, 1):
            result.certificate()
    chosen = {"radius": radius, "time": time, "marginal": bool(marginal)}
    return replace(
        result,
        settings={
            **result.settings,
            "weights": weights,
            "model": fit.model,
            "transform": transform,
            **{name: value for name, value in chosen.items() if value},
        },
        remarks=(*result.remarks, *([] if transform else premise_notes(fit, max_corr))),
        with_sensitivity=bool(sensitivity),
        with_certificate=bool(certificate),
    )


def scpc_of_fit(
    fit: Fit,
    max_corr: float = MAX_CORR,
    conditional: bool = True,
    strict: bool = False,
    cluster: str | None = None,
    adaptive: bool = False,
    anderson_rubin: bool | Literal["if weak"] = False,
) -> SCPCResult:
    """SCPC for a regression that is already fitted."""
    guards = Guards(bool(conditional or strict or adaptive), bool(strict), bool(adaptive))
    notes = Notes(fit.notes)
    if fit.model != "linear":
        guards = guards._replace(conditional=guards.strict or guards.adaptive)
        notes += _nonlinear_notes(fit, guards)
    found = infer(fit, range(len(fit.terms)), max_corr, guards)
    strength = sets = None
    if anderson_rubin is True or fit.loadings is not None:
        form = reduced_form(fit)
        strength = form.strength(max_corr, guards)
        if anderson_rubin is True or (anderson_rubin and strength.weak):
            sets = AndersonRubin(form, (form.by_scpc(max_corr, guards),))
            notes = Notes([*not_on_strength(notes), *sets.notes(strength)])
        else:
            notes += strength_notes(strength)
    notes += concentration_notes(fit, adapted=guards.adaptive)
    usual = (
        item for item in shortfalls(fit, found).items() if not sets or item[0] not in sets.terms
    )
    if short := dict(usual):
        notes.warn(
            "too_short",
            f"even with independent errors, SCPC's 95% interval for {listing(short)} would cover "
            f"as little as {min(short.values()):.1%} of the time, because of how the regressors "
            "lie on the map.",
            Remedy("strict=True mends that.", "The Strict switch mends that.", {"strict": True}),
        )
    family, components = found.family, found.components
    return SCPCResult(
        n=len(fit.sample),
        settings={
            "formula": fit.sample.formula.text,
            "max_corr": family.max_corr,
            **guards._asdict(),
            "cluster": cluster,
            "q": components.q,
            "decay_rate": family.decay_rate,
            "half_life": family.half_life,
            "distance_unit": fit.locations.unit,
            "unconditional_cv": components.distribution.critical_value(0.05),
            **({"anderson_rubin": True} if sets else {}),
        },
        remarks=(*notes, *family.notes, *components.notes),
        fit=fit,
        components=components,
        std_errors=found.std_errors,
        distributions=found.distributions,
        too_short=tuple(short),
        first_stage=strength,
        sets=sets,
    )


def _nonlinear_notes(fit: Fit, guards: Guards) -> Notes:
    notes = Notes()
    these = f"These are {fit.model} {'marginal effects' if fit.marginal else 'coefficients'}."
    if guards.conditional:
        notes.add(
            "linearised",
            f"{these} Their critical values are those of the linear model that approximates this "
            "one at its estimate.",
        )
        return notes
    notes.add(
        "unconditional",
        f"{these} Their intervals are unconditional.",
        Remedy(
            "strict=True and adaptive=True condition on a linear approximation to the model.",
            "The Strict and Adaptive switches condition on a linear approximation to the model.",
            {"strict": True},
        ),
    )
    return notes
