"""The interval on local contrasts: the wider of SCPC's and the working model's own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from spatialel.core import progress
from spatialel.core.notes import Note
from spatialel.methods.contrasts.design import ContrastDesign
from spatialel.methods.contrasts.local import LocalContrasts, degrees_of
from spatialel.methods.scpc.inference import Guards, Inference, infer, interval_table
from spatialel.model.fit import Fit

ON_CONTRASTS = Guards(conditional=True, strict=False, adaptive=False)
EVERY_GUARD = Guards(conditional=True, strict=True, adaptive=True)


@dataclass(frozen=True, eq=False)
class Reported:
    """Intervals for the `terms` of `fit`. Without a working model, `model_errors` are zero."""

    fit: Fit
    terms: tuple[int, ...]
    scpc: Inference
    model_errors: np.ndarray
    degrees: float

    def table(self, level: float) -> pd.DataFrame:
        estimates = self.fit.coefficients[list(self.terms)]
        table = interval_table(estimates, self.scpc.std_errors, self.scpc.distributions, level)
        margins = stats.t.isf((1 - level) / 2, self.degrees) * self.model_errors
        ratios = np.abs(estimates) / np.maximum(self.model_errors, 1e-300)
        columns = {
            "estimate": estimates,
            "lower": np.minimum(table["lower"], estimates - margins),
            "upper": np.maximum(table["upper"], estimates + margins),
            "p_value": np.maximum(table["p_value"], 2 * stats.t.sf(ratios, self.degrees)),
        }
        return pd.DataFrame(columns).set_axis([self.fit.terms[k] for k in self.terms])


def by_scpc(
    fit: Fit, max_corr: float, guards: Guards, terms: Sequence[str] | None = None
) -> Reported:
    """SCPC alone, for those of `terms` that the fit has; by default for all."""
    chosen = tuple(k for k, term in enumerate(fit.terms) if terms is None or term in terms)
    return Reported(
        fit, chosen, infer(fit, chosen, max_corr, guards), np.zeros(len(chosen)), np.inf
    )


def on_local_contrasts(
    design: ContrastDesign, max_corr: float, terms: Sequence[str] | None = None
) -> tuple[Reported, Note]:
    """The intervals, and a note on the noise that was estimated."""
    progress.report(0, "Estimating the noise")
    contrasts = LocalContrasts(design)
    noise = contrasts.noises(design.levels.residuals[:, None])[0]
    progress.report(0.4, "Differencing")
    fit = contrasts.fit(noise)
    errors = np.sqrt(contrasts.variances(fit, fit.residuals[:, None])[:, 0])
    with progress.stage(0.8, 1):
        found = by_scpc(fit, max_corr, ON_CONTRASTS, terms)
    both = replace(found, model_errors=errors[list(found.terms)], degrees=degrees_of(fit, design))
    return both, contrasts.describe(noise)
