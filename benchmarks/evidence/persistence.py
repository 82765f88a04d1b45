"""How often the persistence warning fires, on samples from the benchmark family and on walks."""

from dataclasses import replace

import numpy as np

from benchmarks.evidence.real_maps import PARTS, real_map
from benchmarks.evidence.walks import OUTCOMES_EACH, REGRESSORS, draws
from benchmarks.pages import markdown_table
from spatialel.core.defaults import MAX_CORR
from spatialel.methods.persistence.warning import persistence_notes
from spatialel.model.fit import Fit, fit_model
from spatialel.simulation.fields import random_field
from spatialel.simulation.placebo.trial import with_regressor

MAPS = ("columbus", "georgia", "wheat", "chetty_zones", PARTS[2], "elect80")
STRENGTHS = (0, 0.01, MAX_CORR)


def share_warned(fits: list[Fit], errors: np.ndarray) -> float:
    """Each fit takes an equal part of the columns of errors."""
    warned = [
        bool(persistence_notes(replace(fit, residuals=residuals), MAX_CORR))
        for fit, some in zip(fits, np.hsplit(errors, len(fits)), strict=True)
        for residuals in fit.residualize(some).T
    ]
    return float(np.mean(warned))


def measure(name: str) -> list[float]:
    home, count = real_map(name), REGRESSORS * OUTCOMES_EACH
    base = fit_model(f"{home.variables[0]} ~ x", home.data.assign(x=home.plane[:, 0]))
    places = base.locations
    fits = [with_regressor(base, "x", x) for x in draws(places, "walk", REGRESSORS, 0).T]
    errors = [random_field(places, strength).draw(count, 2) for strength in STRENGTHS]
    errors += [draws(places, kind, count, 4) for kind in ("walk", "noisy walk")]
    return [share_warned(fits, some) for some in errors]


def section() -> str:
    header = ["Map", "Independent", "Exponential 0.01", "Exponential 0.03", "Walk", "Noisy walk"]
    rows = [[name, *(f"{100 * share:.1f}" for share in measure(name))] for name in MAPS]
    return markdown_table(header, rows)
