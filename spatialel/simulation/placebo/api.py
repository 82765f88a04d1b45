"""`placebo`: how often each method finds an effect of a map that can have none."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from spatialel.core import progress
from spatialel.core.defaults import MAX_CORR
from spatialel.core.errors import (
    InputError,
    check_choice,
    check_count,
    check_fraction,
    listing,
    names_among,
)
from spatialel.core.notes import Notes
from spatialel.methods.compare.result import LABELS
from spatialel.model.fit import Fit
from spatialel.model.record import Model
from spatialel.numerics.threads import serial_blas
from spatialel.results.calls import analysis
from spatialel.simulation.executors import opened, run_chunks
from spatialel.simulation.placebo.maps import PlaceboMaps, placebo_maps
from spatialel.simulation.placebo.result import PlaceboResult
from spatialel.simulation.placebo.trial import trial, with_regressor

Method = Literal["classical", "hc1", "conley", "scpc", "block_el", "regress"]
PLACEBOS, MAX_PLACEBOS = 500, 100_000
_MAX_CHUNKS = 200


class _Plan(NamedTuple):
    fit: Fit
    term: str
    methods: list[str]
    max_corr: float
    maps: PlaceboMaps
    seed: int


@analysis
def placebo(
    formula: str,
    data: pd.DataFrame,
    *,
    term: str | None = None,
    replications: int = PLACEBOS,
    methods: Method | Sequence[Method] | None = None,
    cluster: str | None = None,
    time: str | None = None,
    weights: str | None = None,
    max_corr: float = MAX_CORR,
    seed: int = 0,
    executor: Any = None,
    scheduler: str | None = None,
) -> PlaceboResult:
    """Replace a regressor with unrelated maps that are as smooth, and count the effects found.

    The outcome and the other terms stay as they are, so nothing is assumed about the errors. A
    method that keeps its level finds an effect in about 5% of the placebos, or fewer.

    Parameters
    ----------
    formula : str
        A linear model, with categories and fixed effects if need be.
    data : GeoDataFrame
    term : str, optional
        The regressor to replace. The default is the first.
    replications : int
        How many placebos to try. Each costs about one call of `compare`.
    methods : str or sequence of str, optional
        Any of the methods of `compare`, and "regress". The default is all.
    cluster, time, weights, max_corr
        As for `regress`.
    seed : int
        Fixes the placebos.
    executor, scheduler
        As for `coverage`.

    References
    ----------
    Müller and Watson (2024), Spatial unit roots and spurious regression, Econometrica 92, for why
    unrelated maps seem related.

    Examples
    --------
    >>> import spatialel as sel
    >>> study = sel.placebo("crime ~ inc", sel.example("columbus"), replications=100, methods="hc1")
    >>> study.table()["verdict"].tolist()
    ['falls short']
    """
    replications = check_count("replications", replications, 1, MAX_PLACEBOS)
    max_corr, seed = check_fraction("max_corr", max_corr), check_count("seed", seed, 0)
    asked = names_among(
        "methods", get_args(Method) if methods is None else methods, get_args(Method)
    )
    fit = Model(formula, weights, cluster, time).fit(data)
    term, notes = _checked_term(fit, term), Notes(fit.notes)
    with opened(executor, scheduler) as workers:
        with progress.stage(0, 0.1):
            maps = placebo_maps(fit, fit.sample.regressors[:, fit.sample.terms.index(term)])
        with progress.stage(0.1, 0.15):
            own = trial(fit, term, asked, max_corr)
        works = ~np.isnan(own[:, 1])
        if not works.any():
            raise InputError(f"None of these methods gives an interval for {term!r}.")
        if not works.all():
            names = listing([LABELS[m] for m, ok in zip(asked, works, strict=True) if not ok])
            notes.add(
                "methods_left_out", f"Left out, for want of an interval in this model: {names}."
            )
        kept = [method for method, ok in zip(asked, works, strict=True) if ok]
        size, everything = -(-replications // _MAX_CHUNKS), range(replications)
        chunks = [everything[first : first + size] for first in everything[::size]]
        with progress.stage(0.15, 1):
            plan = _Plan(fit, term, kept, max_corr, maps, seed)
            parts = run_chunks(workers, _try_placebos, plan, chunks, "Trying placebos")
    if len(fit.slopes) > 1:
        notes.add("other_terms_kept", f"Only the column {term!r} is replaced; the others stay.")
    return PlaceboResult(
        n=len(fit.sample),
        settings={
            "formula": fit.sample.formula.text,
            "term": term,
            "replications": replications,
            "methods": kept,
            "cluster": cluster,
            "weights": weights,
            "max_corr": max_corr,
            "seed": seed,
        },
        remarks=(*notes, *maps.notes),
        fit=fit,
        maps=maps,
        own=own[works],
        trials=np.concatenate(parts),
    )


def _checked_term(fit: Fit, term: str | None) -> str:
    if fit.sample.instruments is not None:
        raise InputError(
            "A placebo has no first stage. Study the reduced form: the outcome on the instruments."
        )
    if not fit.slopes:
        raise InputError("A placebo replaces a regressor, and this model has none.")
    return fit.slopes[0] if term is None else check_choice("term", term, fit.slopes)


def _try_placebos(plan: _Plan, chunk: range) -> np.ndarray:
    found = np.full((len(chunk), len(plan.methods), 3), np.nan)
    with serial_blas(), progress.listening(None):
        for row, replication in zip(found, chunk, strict=True):
            with suppress(InputError):  # the effects or other terms may span a placebo dummy
                fit = with_regressor(plan.fit, plan.term, plan.maps.draw(plan.seed, replication))
                row[:] = trial(fit, plan.term, plan.methods, plan.max_corr)
    return found
