"""The spline against plain dense versions, and against simulated coverage."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from scipy.optimize import brentq

import spatialel as sel
from benchmarks.evidence.sar_spline import SKEWED, Cell, runs
from spatialel.methods.sar_el.spline.straightness import straightness
from spatialel.model.neighbors import weights_matrix
from tests.layouts import covers_at_least


@pytest.fixture(scope="module")
def counties():
    data, rng = sel.example("georgia"), np.random.default_rng(3)
    n, weights = len(data), weights_matrix(None, data)[0].toarray()
    x, z = rng.random(n), rng.exponential(size=n)
    errors = np.linalg.solve(np.eye(n) - 0.6 * weights, rng.standard_normal(n))
    d = 1.0 * (rng.random(n) < 0.4)
    data["north"] = data.representative_point().y.rank(pct=True)
    return data.assign(x=x, z=z, d=d, e=errors, y=2 * np.sin(6 * x) + 2 * np.log(z) + d + errors)


@pytest.fixture(scope="module")
def result(counties):
    return sel.sar_el("y ~ x + z + d", counties, smoother="spline")


def dense(fit, rho, penalties):
    """As a mixed model with n x n matrices: the deviance, θ̂, and the matrix that takes y to θ̂."""
    n, free = len(fit.outcome), penalties == 0
    filtering = np.eye(n) - rho * fit.design.process.weights.toarray()
    straight, bends = fit.columns[:, free], fit.columns[:, ~free]
    covariance = np.linalg.inv(filtering.T @ filtering) + bends / penalties[~free] @ bends.T
    precision = np.linalg.inv(covariance)
    information = straight.T @ precision @ straight
    fixed = np.linalg.solve(information, straight.T @ precision)
    left = precision @ (np.eye(n) - straight @ fixed)
    to_theta = np.vstack([fixed, (bends / penalties[~free]).T @ left])
    deviance = (n - free.sum()) * np.log(fit.outcome @ left @ fit.outcome)
    deviance += np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
    return deviance, to_theta @ fit.outcome, to_theta


def test_rho_and_the_penalties_minimise_the_dense_deviance(result):
    fit, best = result.limits.fit, result.limits.best
    penalties = best.solution.penalties

    def criterion(rho, penalties):
        return dense(fit, rho, penalties)[0] - np.log(1 - rho)

    least = criterion(best.rho, penalties)
    assert all(criterion(best.rho + step, penalties) > least for step in (-0.005, 0.005))
    for smooth in fit.terms.smooths:
        for factor in (0.9, 1.1):
            moved = penalties.copy()
            moved[smooth.bends] *= factor
            assert criterion(best.rho, moved) > least
    theta = dense(fit, best.rho, penalties)[1]
    assert best.solution.coefficients == pytest.approx(theta, abs=1e-7)
    assert result.coef()["d"] == pytest.approx(
        theta[1] * result.outcome_scale / result.sample.data["d"].std(ddof=0)
    )


def test_the_limits_follow_their_formula(counties):
    # x is partly smooth over the map, so that the curve moves with ρ.
    data = counties.assign(x=(counties["x"] + 3 * counties["north"]) / 4)
    result = sel.sar_el("y ~ x", data.eval("y = 9 * (x - 0.4) ** 2 + e"), smoother="spline")
    limits, fit, best = result.limits, result.limits.fit, result.limits.best
    n, penalties, weights = result.n, best.solution.penalties, fit.design.process.weights.toarray()
    assert not limits.widened
    row, bent = fit.terms.rows_at(np.array([[0.9]]))[0], penalties > 0

    def parts(rho, penalties):
        """At x = 0.9: the estimate, a, σ², the variance of the bias over σ², and the errors."""
        _, theta, to_theta = dense(fit, rho, penalties)
        filtering = np.eye(n) - rho * weights
        leverages = np.diag(filtering @ fit.columns @ to_theta @ np.linalg.inv(filtering))
        e = filtering @ (fit.outcome - fit.columns @ theta)
        a = np.linalg.solve(filtering.T, row @ to_theta)
        bias = ((row @ to_theta @ fit.columns - row)[bent] ** 2 / penalties[bent]).sum()
        return row @ theta, a, e @ e / (n - leverages.sum()), bias, e / np.sqrt(1 - leverages)

    estimate, a, variance, bias, errors = parts(best.rho, penalties)
    shifted, above, its_variance, its_bias, _ = parts(fit.higher.rho, fit.higher.solution.penalties)
    steps = np.ptp(result.parameters.logit_limits(0.68)) / 2 / fit.design.stride
    ratio = its_variance * (above @ above + its_bias) / (variance * (a @ a + bias))
    doubt = steps * abs(np.log(ratio)) / 2

    ladder = best.solution.blocks[0].ladder[20:100]
    fits = [dense(fit, best.rho, bent * penalty) for penalty in ladder]
    deviances = np.array([own[0] for own in fits])
    used = [np.trace(own[2] @ fit.columns) for own in fits]
    chances = np.exp((deviances.min() - deviances) / 2) * np.gradient(used)
    moves = np.average([(row @ own[1] - estimate) ** 2 for own in fits], weights=chances)
    rest = variance * bias / 2 + 4 * moves + (steps * (shifted - estimate)) ** 2

    pooling = 15 / (15 + (a @ a) ** 2 / (a**4).sum())
    shares = (1 - pooling) * a**2 / (a @ a) + pooling / n
    terms = np.sqrt(shares * (a @ a)) * errors
    terms -= shares * terms.sum()
    critical = stats.f.isf(0.05, 1, best.degrees - 1)

    def el(distance):
        g = terms - shares * distance
        ends = -(1 - 1e-9) / g.max(), -(1 - 1e-9) / g.min()
        return 2 * np.log1p(brentq(lambda t: (g / (1 + t * g)).sum(), *ends) * g).sum() - critical

    normals = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    wider = brentq(lambda q: stats.norm.sf(q * np.exp(doubt * normals)).mean() - 0.025, 1, 9)
    stretch = np.sqrt(1 + rest / (terms @ terms)) * wider / stats.norm.isf(0.025)
    far = 4 * np.linalg.norm(terms)
    expected = stretch * np.array([0, brentq(el, -far, -1e-9), brentq(el, 1e-9, far)])
    found = result.curve([0.9]).to_numpy()[0] - result.centre - result.outcome_scale * estimate
    assert found == pytest.approx(result.outcome_scale * expected, rel=5e-4, abs=1e-6)


def test_the_estimate_of_rho_solves_the_dense_unbiased_equation(result):
    fit, n = result.limits.fit, result.n
    process, weights = fit.design.process, fit.design.process.weights.toarray()
    held = process.rho(round(4 * fit.best.solution.logit) / 4)
    lag, demean = weights @ np.linalg.inv(np.eye(n) - held * weights), np.eye(n) - 1 / n
    matrix = demean @ (lag + lag.T) / 2 @ demean
    matrix -= np.trace(matrix) / n * np.eye(n)

    def score(rho):
        filtering = np.eye(n) - rho * weights
        to_theta = dense(fit, rho, fit.best.solution.penalties)[2]
        left = np.eye(n) - filtering @ fit.columns @ to_theta @ np.linalg.inv(filtering)
        e = left @ filtering @ fit.outcome
        return e @ matrix @ e - np.trace(matrix @ left) / np.trace(left) * (e @ e)

    assert result.coef()["rho"] == pytest.approx(brentq(score, 0.2, 0.9), abs=1e-3)


def test_the_maps_normal_limits_are_near_the_empirical_likelihoods():
    data = sel.example("elect80")
    result = sel.sar_el("pc_turnout ~ pc_college + pc_income", data, smoother="spline")
    mapped, exact = result.mapped()[::20], result.curve(data[["pc_college", "pc_income"]][::20])
    assert mapped["estimate"].to_numpy() == pytest.approx(exact["estimate"].to_numpy())
    assert mapped["width"].to_numpy() == pytest.approx(np.ptp(exact.to_numpy(), axis=1), rel=0.1)
    assert "limits_normal" in [note.code for note in result.note_records()]


@pytest.mark.parametrize(
    "cell",
    [
        Cell("georgia", "pctbach", "hump", 0.6, SKEWED),
        Cell("georgia", "pcteld", "line", 0.0, twist="long range and a nugget"),
    ],
    ids=["skewed", "nugget"],
)
def test_coverage(cell):
    found = pd.DataFrame(runs(cell, count=80, seed=5))
    assert covers_at_least(found["band"], 0.95) and 0.88 < found["m"].mean() < 0.995
    if cell.twist:
        assert covers_at_least(~found["false_bend"], 0.95)
    else:
        assert covers_at_least(found["rho"], 0.95)


def test_large_errors_at_one_end_do_not_pass_for_a_bend(counties):
    rng, x = np.random.default_rng(4), counties["x"]
    outcomes = (x + np.where(x > 0.93, 6, 1) * rng.standard_normal(len(x)) for _ in range(50))
    fits = (sel.sar_el("y ~ x", counties.assign(y=y), smoother="spline") for y in outcomes)
    assert covers_at_least([fit.shapes().loc["x", "p_straight"] > 0.05 for fit in fits], 0.95)


def test_a_panel_with_gaps_and_lasting_errors_keeps_its_level():
    data, rng = sel.example("castle"), np.random.default_rng(6)
    data = data.drop(index=data.index[::9])
    places, hits = pd.factorize(data["state"])[0], []
    data["x"] = rng.random(48)[places] + 0.05 * rng.standard_normal(len(data))
    data["d"] = 1.0 * (places % 3 == 0)
    data.loc[data.index[::40], "x"] = np.nan
    for _ in range(40):
        errors = rng.standard_normal(48)[places] + rng.standard_normal(len(data))
        result = sel.sar_el(
            "y ~ x + d | year", data.assign(y=data["d"] + errors), smoother="spline"
        )
        hits.append(result.confint().loc["d", "lower"] < 1 < result.confint().loc["d", "upper"])
    assert covers_at_least(hits, 0.95) and result.n == data["x"].count()
    assert "errors_last" in result.to_dict()["warnings"]
    design = result.parameters.design
    years = result.sample.data["year"].to_numpy()[design.order]
    first, second = design.process.weights.nonzero()
    assert (years[first] == years[second]).all()


def test_a_bend_across_the_map_must_survive_a_higher_rho(counties):
    north = counties["north"]
    data = counties.assign(x=north, y=counties["e"] + 8 * (north - 0.5) ** 2)
    result = sel.sar_el("y ~ x", data, smoother="spline")
    reported = result.shapes().loc["x", "p_straight"]
    result.limits.fit.higher = result.limits.best
    assert 0.001 < straightness(result.limits, 0) < reported / 1.5


def test_a_panels_limits_are_as_wide_as_clustering_by_place_makes_them():
    data, rng = sel.example("castle"), np.random.default_rng(7)
    places = pd.factorize(data["state"])[0]
    data["d"] = 1.0 * (data["year"] > 2003 + places % 4)
    data["y"] = 3 * rng.standard_normal(48)[places] * data["d"] + rng.standard_normal(len(data))
    result = sel.sar_el("y ~ unemployment + d | state", data, smoother="spline")
    model = smf.ols("y ~ unemployment + d + C(state)", data)
    clustered = model.fit(cov_type="cluster", cov_kwds={"groups": places}).bse["d"]
    assert clustered > 2 * model.fit().bse["d"]
    assert result.se()["d"] == pytest.approx(clustered, rel=0.15)
