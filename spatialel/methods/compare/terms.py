"""A fit that shows only the terms of interest, so that no method works out the others."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import pandas as pd

from spatialel.core import cache
from spatialel.core.errors import InputError, as_list, check_choice
from spatialel.methods.contrasts.design import design_of
from spatialel.model.fit import Fit, fit_model
from spatialel.model.margins import marginal_effects

# In a model with more terms than this, dummies are taken to be controls: a judgement.
_FEW_TERMS = 8


class _Narrowed(Fit):
    """The other regressors stay in `basis`, so the residuals and degrees of freedom stand."""

    @cached_property
    def design_key(self) -> str:
        return super().design_key + cache.digest(self.basis)


def narrowed(fit: Fit, terms: str | Sequence[str] | None) -> Fit:
    """`fit` with only `terms`, in the order given; with None, as it is."""
    if terms is None:
        return fit
    names = tuple(dict.fromkeys(check_choice("Each term", t, fit.terms) for t in as_list(terms)))
    if not names:
        raise InputError("terms is empty. Name at least one term, or leave it out for all.")
    kept = [fit.terms.index(name) for name in names]
    whole = _Narrowed(**{part.name: getattr(fit, part.name) for part in fields(fit)})
    return replace(
        whole, terms=names, coefficients=fit.coefficients[kept], influence=fit.influence[:, kept]
    )


def term_choices(
    formula: str,
    data: pd.DataFrame,
    marginal: bool = False,
    transform: str | None = None,
    **options: Any,
) -> tuple[list[str], list[str]]:
    """The terms that `compare` would have with these arguments, and the likely ones of interest."""
    fit = fit_model(formula, data, instruments=True, **options)
    fit = marginal_effects(fit) if marginal else fit
    terms = list(fit.terms if transform is None else design_of(fit).regressors.names)
    if len(terms) <= _FEW_TERMS:
        return terms, terms
    events = {term for study in fit.event_studies for term in study.terms}
    dummies = {term for term, pieces in fit.sample.pieces.items() if any(p.levels for p in pieces)}
    controls = (dummies - events) | {"Intercept"}
    return terms, [term for term in terms if term not in controls] or terms
