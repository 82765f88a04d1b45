"""Coverage in a panel of Georgia's counties: linear, Poisson and probit models."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
from scipy.stats import norm

import spatialel as sel
from benchmarks.pages import markdown_table
from spatialel.methods.compare.routines import ROUTINES
from spatialel.methods.routine import Options
from spatialel.model.fit import Fit, fit_model, fit_sample
from spatialel.model.margins import marginal_effects
from spatialel.simulation.fields import random_field
from spatialel.space.locations import locate

YEARS, REPLICATIONS, SLOPE, PERSISTENCE = 6, 400, 0.3, 0.5
# The formula, the model, and whether the marginal effect is reported.
MODELS = {
    "Linear, two-way effects": ("y ~ x | county + year", "linear", False),
    "Poisson, two-way effects, exposure": (
        "y ~ x + exposure(pop) | county + year",
        "poisson",
        False,
    ),
    "Poisson, marginal effect": ("y ~ x + exposure(pop) | year", "poisson", True),
    "Probit, marginal effect": ("y ~ x", "probit", True),
}


def histories(shapes: gpd.GeoDataFrame, strength: float, count: int, seed: int) -> np.ndarray:
    """Draws of unit variance, a row for each county and year, autoregressive over the years."""
    draws = random_field(locate(shapes), strength).draw(YEARS * count, seed=seed)
    draws = draws.reshape(len(shapes), YEARS, count).astype(float)
    for year in range(1, YEARS):
        draws[:, year] *= np.sqrt(1 - PERSISTENCE**2)
        draws[:, year] += PERSISTENCE * draws[:, year - 1]
    return draws.reshape(-1, count)


def covered(fit: Fit, truth: float) -> list[bool]:
    """Whether the clustered, Conley and SCPC intervals for x hold `truth`."""
    options = Options(kernel="bartlett", lags=YEARS)
    routines = (ROUTINES[method](fit, ["x"], options) for method in ("hc1", "conley", "scpc"))
    limits = (routine.intervals().limits(0.95).ravel() for routine in routines)
    return [lower <= truth <= upper for lower, upper in limits]


def section() -> str:
    shapes, rng = sel.example("georgia")[["geometry"]], np.random.default_rng(0)
    county, year = np.divmod(np.arange(len(shapes) * YEARS), YEARS)
    x, pop = (
        histories(shapes, 0.03, 1, seed=1)[:, 0],
        20 * rng.lognormal(0, 0.5, len(shapes))[county],
    )
    data = shapes.iloc[county].assign(county=county, year=year, x=x, pop=pop)
    mean = pop * np.exp(SLOPE * x)
    truths = {"poisson": SLOPE * mean.mean(), "probit": SLOPE * norm.pdf(SLOPE * x).mean()}
    rows = []
    for strength in (0, 0.03):
        errors = histories(shapes, strength, REPLICATIONS, seed=2).T
        outcomes = {
            "linear": SLOPE * x + errors,
            "poisson": rng.poisson(mean * np.exp(0.3 * errors - 0.045)).astype(float),
            "probit": (SLOPE * x + errors > 0).astype(float),
        }
        for name, (formula, model, marginal) in MODELS.items():
            sample = fit_model(formula, data.assign(y=outcomes[model][0]), model=model).sample
            fits = (
                fit_sample(replace(sample, outcome=y), "county", model) for y in outcomes[model]
            )
            hits = [
                covered(marginal_effects(fit), truths[model]) if marginal else covered(fit, SLOPE)
                for fit in fits
            ]
            rows.append([name, f"{strength:g}", *(f"{s:.1%}" for s in np.mean(hits, axis=0))])
    header = ["Model", "Average correlation", "Clustered by county", "Conley with lags", "SCPC"]
    return markdown_table(header, rows)
