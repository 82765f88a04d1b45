"""`coverage`: how often each method's interval covers, simulated on the user's own map."""

from collections.abc import Sequence
from typing import Any

import geopandas as gpd

from spatialel.core import progress
from spatialel.core.defaults import LEVEL, MAX_CORR, REPLICATIONS, SAR_RHO
from spatialel.core.errors import (
    InputError,
    as_list,
    check_between,
    check_choice,
    check_count,
    check_fraction,
    listing,
)
from spatialel.core.notes import Note
from spatialel.methods.benchmark import benchmark
from spatialel.methods.compare.api import compare
from spatialel.methods.concentration import concentration_notes
from spatialel.methods.conley import Kernel, conley_kernel
from spatialel.model.fit import Fit
from spatialel.model.neighbors import either_name
from spatialel.results.calls import analysis
from spatialel.simulation.error_models import ERRORS, MAX_STRENGTH, ErrorKind, error_model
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
        `"heavy_tailed"` and `"heteroskedastic"`, or `"all"`.
    strength : float
        The errors' average pairwise correlation, from 0 to 0.5. Independent and SAR errors
        ignore it.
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

    Examples
    --------
    >>> import spatialel as sel
    >>> study = sel.coverage("grain ~ 1", sel.example("wheat"))
    >>> study.table().query("verdict == 'falls short'")["method"].tolist()
    ['classical', 'hc1', 'conley']
    """
    kinds = _chosen("errors", errors, [*ERRORS, "all"])
    kinds = list(ERRORS) if "all" in kinds else kinds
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
            )
        fit = comparison.fit
        studied, left_out = _studied_terms(fit, terms)
        models = []
        for done, kind in enumerate(kinds):
            with progress.stage(0.2 + 0.1 * done / len(kinds), 0.2 + 0.1 * (done + 1) / len(kinds)):
                models.append(error_model(fit, kind, strength, rho, neighbors))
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


def _studied_terms(fit: Fit, terms: Any) -> tuple[list[str], list[Note]]:
    """The coefficients that can be studied, and a note on any that cannot."""
    if fit.sample.instruments is not None:
        raise InputError(
            "A coverage study keeps the regressors fixed, so it cannot simulate the endogeneity "
            "that instruments are for. Study the reduced form: the outcome on the instruments."
        )
    chosen = _chosen("terms", fit.terms if terms is None else terms, fit.terms)
    hopeless = [term for term in chosen if fit.unmeasurable[fit.terms.index(term)]]
    why = f"No robust interval exists for {listing(hopeless)}, whatever the outcome."
    if hopeless == chosen:
        raise InputError(f"{why} Choose other terms.")
    notes = [Note("terms_left_out", f"{why} The study leaves them out.")] if hopeless else []
    return [term for term in chosen if term not in hopeless], notes


def _chosen(name: str, value: Any, choices: Sequence[str]) -> list[str]:
    """One name or several as a list without repeats."""
    names = [check_choice(name, item, choices) for item in as_list(value)]
    if not names:
        raise InputError(f"{name} is empty. Choose at least one.")
    return list(dict.fromkeys(names))
