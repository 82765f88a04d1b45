"""`coverage`: how often each method's interval covers, simulated on the user's own map."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd

from spatialel.core import progress
from spatialel.core.defaults import LEVEL, MAX_CORR, REPLICATIONS, SAR_RHO
from spatialel.core.errors import (
    InputError,
    check_between,
    check_count,
    check_fraction,
    listing,
    names_among,
)
from spatialel.core.notes import Note, Notes
from spatialel.methods.benchmark import benchmark
from spatialel.methods.compare.api import compare
from spatialel.methods.compare.result import Comparison
from spatialel.methods.concentration import concentration_notes
from spatialel.methods.conley import Kernel, conley_kernel
from spatialel.model.neighbors import either_name
from spatialel.results.calls import analysis
from spatialel.simulation.error_models import (
    ERRORS,
    MAX_STRENGTH,
    STATIONARY,
    ErrorKind,
    error_model,
)
from spatialel.simulation.executors import opened
from spatialel.simulation.experiment import Experiment
from spatialel.simulation.result import CoverageResult
from spatialel.space.neighbors.network import Neighbors

MAX_REPLICATIONS = 10_000_000


@analysis
def coverage(
    formula: str,
    data: gpd.GeoDataFrame,
    *,
    errors: ErrorKind | Sequence[ErrorKind] = "exponential",
    strength: float = MAX_CORR,
    rho: float = SAR_RHO,
    neighbors: Any = None,
    weights: Any = None,
    replications: int = REPLICATIONS,
    level: float = LEVEL,
    terms: str | Sequence[str] | None = None,
    max_corr: float = MAX_CORR,
    cluster: str | None = None,
    cutoff: float | None = None,
    kernel: Kernel = "uniform",
    seed: int = 0,
    executor: Any = None,
    scheduler: str | None = None,
    noise: float = 0.0,
    recommended: bool = False,
) -> CoverageResult:
    """How often each interval of `compare` covers, for outcomes simulated on these data.

    Each outcome is the fitted values plus new errors, so the fitted coefficients are the truth.
    The errors follow the benchmark of Müller and Watson (2022); `compare` has the references.

    Parameters
    ----------
    formula : str
        Such as `"y ~ x1 + x2"`, or `"y ~ 1"` for a mean.
    data : GeoDataFrame
    errors : str or sequence of str
        Any of `"independent"`, `"exponential"`, `"matern"`, `"sar"`, `"skewed"`,
        `"heavy_tailed"` and `"heteroskedastic"`, or `"all"` of those; and `"walk"`, which drifts
        across the whole map.
    strength : float
        The errors' average pairwise correlation, from 0 to 0.5. Independent errors, SAR errors
        and walks ignore it.
    rho : float
        The coefficient of SAR errors.
    neighbors, weights
        Their neighbours, as for `sar_el`.
    replications : int
        The outcomes to simulate for each kind of error.
    level : float
        The confidence level to study. Asking the result for another replays the same outcomes.
    terms : str or sequence of str, optional
        The coefficients to study. The default is all.
    max_corr, cluster, cutoff, kernel
        As for `compare`.
    seed : int
        Fixes the outcomes and block EL's critical values.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Runs the chunks of the study; it is left open. The default is local threads.
    scheduler : str, optional
        The address of a Dask scheduler to run on instead. Needs the `dask` extra.
    noise : float
        The share of the errors' variance that is white noise on top of the field, below 1.
    recommended : bool
        Study the interval of `regress` too.

    Examples
    --------
    >>> import spatialel as sel
    >>> study = sel.coverage("grain ~ 1", sel.example("wheat"))
    >>> study.table().query("verdict == 'falls short'")["method"].tolist()
    ['classical', 'hc1', 'conley']
    """
    kinds = names_among("errors", errors, [*ERRORS, "all"])
    if "all" in kinds:
        kinds = [kind for kind in ERRORS if kind in STATIONARY or kind in kinds]
    noise = check_between("noise", noise, 0, 0.999)
    strength = check_between("strength", strength, 0, MAX_STRENGTH)
    rho = check_between("rho", rho, -0.999, 0.999)
    replications = check_count("replications", replications, 1, MAX_REPLICATIONS)
    level, seed = check_fraction("level", level), check_count("seed", seed, 0)
    if isinstance(neighbors := either_name(neighbors, weights), str):
        # Checked even without SAR errors, lest a column be taken for regression weights.
        Neighbors(neighbors)
    with opened(executor, scheduler) as workers:
        with progress.stage(0, 0.2):
            comparison = compare(
                formula,
                data,
                max_corr=max_corr,
                cluster=cluster,
                cutoff=cutoff,
                kernel=kernel,
                seed=seed,
                recommended=recommended,
            )
        fit = comparison.fit
        studied, left_out = _studied_terms(comparison, terms, "walk" in kinds)
        models = []
        for done, kind in enumerate(kinds):
            with progress.stage(0.2 + 0.1 * done / len(kinds), 0.2 + 0.1 * (done + 1) / len(kinds)):
                models.append(error_model(fit, kind, strength, rho, neighbors, noise))
        experiment = Experiment(comparison, tuple(studied), tuple(models), replications, seed)
        with progress.stage(0.3, 1):
            tally = experiment.run(level, workers)
    return CoverageResult(
        n=comparison.n,
        settings={
            "formula": fit.sample.formula.text,
            "errors": kinds,
            "strength": strength,
            "rho": rho,
            "replications": replications,
            "max_corr": max_corr,
            "cluster": cluster,
            "conley_kernel": comparison.settings["conley_kernel"],
            "conley_cutoff": comparison.settings["conley_cutoff"],
            "seed": seed,
            "noise": noise,
        },
        remarks=(
            *fit.notes,
            *left_out,
            *concentration_notes(fit, adapted=False),
            *(note for model in models for note in model.notes),
            *conley_kernel(fit.locations, cutoff, kernel).notes,
            *benchmark(fit.locations, max_corr).notes,
        ),
        level=level,
        experiment=experiment,
        tally=tally,
    )


def _studied_terms(comparison: Comparison, terms: Any, walk: bool) -> tuple[list[str], list[Note]]:
    """The coefficients that can be studied, and a note on any that cannot."""
    fit = comparison.fit
    if fit.sample.instruments is not None:
        raise InputError(
            "A coverage study keeps the regressors fixed, so it cannot simulate the endogeneity "
            "that instruments are for. Study the reduced form: the outcome on the instruments."
        )
    chosen = names_among("terms", fit.terms if terms is None else terms, fit.terms)
    reasons = {
        "No robust interval exists for {}, whatever the outcome.": [
            t for t, lost in zip(fit.terms, fit.unmeasurable, strict=True) if lost
        ],
        "A walk has no mean, so {} has no true value under it.": ["Intercept"] if walk else [],
    }
    if (regress := comparison.results.get("regress")) is not None:
        reported = regress.frame(LEVEL).index
        reasons["Differencing removes {}."] = [t for t in fit.terms if t not in reported]
    notes = Notes()
    for reason, terms_lost in reasons.items():
        if lost := [term for term in chosen if term in terms_lost]:
            why, chosen = reason.format(listing(lost)), [t for t in chosen if t not in lost]
            if not chosen:
                raise InputError(f"{why} Choose other terms.")
            notes.add("terms_left_out", f"{why} The study leaves them out.")
    return chosen, notes
