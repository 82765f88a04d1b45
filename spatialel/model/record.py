"""The one record of a model, which every analysis of it and the app share."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import pandas as pd

from spatialel.core.errors import InputError, check_flags
from spatialel.model.adapters.fitted_models import refit_model
from spatialel.model.contrasts.transforms import check_transform, transformed
from spatialel.model.fit import Fit, fit_model
from spatialel.model.margins import marginal_effects
from spatialel.model.narrowing import narrowed


@dataclass(frozen=True)
class Model:
    """What to fit, under the names of the public arguments, except that `form` is their `model`.

    `formula` is text, or a model that statsmodels or pyfixest has fitted.
    """

    formula: Any
    weights: str | None = None
    cluster: str | None = None
    time: str | None = None
    form: str = "linear"
    marginal: bool = False
    transform: str | None = None
    radius: float | None = None
    terms: Sequence[str] | None = None

    def fit(self, data: pd.DataFrame, instruments: bool = True) -> Fit:
        """The fit in levels, with every term. `instruments` says whether the method takes them."""
        check_flags(marginal=self.marginal)
        check_transform(self.transform, self.radius)
        if isinstance(self.formula, str):
            options: dict[str, Any] = {"weights": self.weights, "time": self.time}
            fit = fit_model(
                self.formula,
                data,
                self.cluster,
                instruments=instruments,
                model=self.form,
                **options,
            )
        else:
            fit = self._refit(data, instruments)
        return marginal_effects(fit) if self.marginal else fit

    def reported(self, levels: Fit) -> Fit:
        """The fit in `levels` after the transform, with only the terms asked for."""
        return narrowed(transformed(levels, self.transform, self.radius), self.terms)

    @property
    def arguments(self) -> dict[str, Any]:
        """The public arguments that give this model, less the formula and any defaults."""
        given = {p.name: getattr(self, p.name) for p in fields(self)[1:]}
        usual = {p.name: p.default for p in fields(self)}
        return {
            "model" if name == "form" else name: value
            for name, value in given.items()
            if value is not None and (name == "terms" or value != usual[name])
        }

    def settings(self, fit: Fit) -> dict[str, Any]:
        """What a result records of the model, given the fit that it reports."""
        found = self.arguments | {"formula": fit.sample.formula.text}
        found.pop("cluster", None)
        found |= {} if fit.cluster_name is None else {"cluster": fit.cluster_name}
        return found | ({} if self.terms is None else {"terms": fit.terms})

    def _refit(self, data: pd.DataFrame, instruments: bool) -> Fit:
        if self.weights is not None or self.form != "linear":
            raise InputError(
                "A fitted model has its own weights and form. Leave out those arguments."
            )
        if self.time is not None:
            raise InputError(
                "time needs a formula. With a fitted model, name the places with cluster."
            )
        fit = refit_model(self.formula, data, self.cluster)
        if fit.sample.instruments is not None and not instruments:
            raise InputError("This method cannot use instruments. SCPC can.")
        return fit
