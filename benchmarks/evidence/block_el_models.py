"""Block EL's coverage with weights, trends and nonlinear models, and when calibrated on pools."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

import spatialel as sel
from benchmarks.pages import markdown_table
from spatialel.methods.block_el.api import BlockEL
from spatialel.methods.routine import Options
from spatialel.model.fit import Fit, fit_model, fit_sample
from spatialel.model.linearised import linearised
from spatialel.model.outcomes import Outcomes
from spatialel.simulation.fields import random_field
from spatialel.space.locations import locate

RUNS, SLOPE, STRENGTH, YEARS = 500, 0.5, 0.03, 5


def fields(shapes, count: int, seed: int) -> np.ndarray:
    return random_field(locate(shapes), STRENGTH).draw(count, seed=seed).astype(float)


def coverage(first: Fit, outcomes: Outcomes, pooled: bool = False) -> float:
    """For the slope of x, with the calibration of the fit `first`."""
    found = BlockEL(first, ["x"], Options(STRENGTH, quick=pooled)).intervals(outcomes)
    [(lower, upper)] = found.limits(0.95)
    return float(np.mean((lower <= SLOPE) & (upper >= SLOPE)))


def refitted(formula: str, data, outcomes: np.ndarray, cluster=None, **options) -> float:
    first = fit_model(formula, data.assign(y=outcomes[:, 0]), cluster, **options)
    if first.model == "linear":
        return coverage(first, Outcomes.refitted(first, outcomes))
    # A nonlinear model's design depends on its outcome, so each is calibrated anew.
    samples = (replace(first.sample, outcome=y.astype(float)) for y in outcomes.T)
    fits = (linearised(fit_sample(sample, None, first.model)) for sample in samples)
    return float(np.mean([coverage(fit, Outcomes.own(fit)) for fit in fits]))


def models(name: str) -> dict[str, float]:
    shapes, rng = sel.example(name)[["geometry"]], np.random.default_rng(0)
    x, u = fields(shapes, 1, seed=1), fields(shapes, RUNS, seed=2)
    data = shapes.assign(x=x[:, 0], w=rng.lognormal(size=len(x)))
    index, spread = SLOPE * x, data[["w"]].to_numpy() ** -0.5
    place, year = np.divmod(np.arange(len(x) * YEARS), YEARS)
    panel = shapes.iloc[place].assign(place=place, year=year, x=fields(shapes, YEARS, 3).ravel())
    shocks = fields(shapes, YEARS * RUNS, 4).reshape(-1, RUNS)
    return {
        "Weights that are precisions": refitted("y ~ x", data, index + spread * u, weights="w"),
        "Weights, with equal variances": refitted("y ~ x", data, index + u, weights="w"),
        "A trend for each place": refitted(
            "y ~ x | place[year] + place + year",
            panel,
            SLOPE * panel[["x"]].to_numpy() + shocks,
            "place",
        ),
        "Logit": refitted("y ~ x", data, ndtr(u) < 1 / (1 + np.exp(-index)), model="logit"),
        "Probit, 15% ones": refitted("y ~ x", data, u < index + ndtri(0.15), model="probit"),
        "Poisson, overdispersed": refitted(
            "y ~ x", data, rng.poisson(3 * np.exp(index + u / 2)), model="poisson"
        ),
    }


def on_pools() -> str:
    counties = sel.example("elect80")
    x, u = fields(counties, 1, seed=1), fields(counties, 2 * RUNS, seed=2)
    data = counties.assign(x=x[:, 0], y=u[:, 0], state=counties["fips"].str[:2])
    first = fit_model("y ~ x + C(state)", data)
    outcomes = Outcomes.refitted(first, SLOPE * x + u)
    exact, pooled = (coverage(first, outcomes, p) for p in (False, True))
    return (
        f"On `elect80` with a dummy for each state, block EL covers {exact:.1%} of {2 * RUNS:,} "
        f"runs, and {pooled:.1%} when calibrated on pooled locations, as `compare(terms=)` does."
    )


def section() -> str:
    found = {name: models(name) for name in ("georgia", "wheat")}
    rows = [[model, *(f"{f[model]:.1%}" for f in found.values())] for model in found["georgia"]]
    return f"{markdown_table(['Model', *found], rows)}\n\n{on_pools()}"
