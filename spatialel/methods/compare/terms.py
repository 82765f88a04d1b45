"""The terms that `compare` can be asked for."""

import pandas as pd

from spatialel.model.contrasts.transforms import design_of
from spatialel.model.record import Model

# In a model with more terms than this, dummies are taken to be controls: a judgement.
_FEW_TERMS = 8


def term_choices(model: Model, data: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The terms that `compare` would have for this model, and the likely ones of interest."""
    fit = model.fit(data)
    terms = list(fit.terms if model.transform is None else design_of(fit).terms)
    if len(terms) <= _FEW_TERMS:
        return terms, terms
    events = {term for study in fit.event_studies for term in study.terms}
    dummies = {term for term, pieces in fit.sample.pieces.items() if any(p.levels for p in pieces)}
    controls = (dummies - events) | {"Intercept"}
    return terms, [term for term in terms if term not in controls] or terms
