"""Each half-width against its formula in dense matrices, and a design on which it decides."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import null_space

import spatialel as sel
from spatialel.methods.regress.routine import Regress
from spatialel.model.fit import fit_model
from spatialel.model.outcomes import Outcomes
from spatialel.space.locations import locate
from tests.layouts import dense_distances, points, walks

N = 120


class Dense:
    """The whitened regression of y on x, at the noise that `regress` chose."""

    def __init__(self, xy, x, y):
        routine = Regress(fit_model("y ~ x", points(xy, x=x, y=y)))
        self.reported, self.ladder = routine.reported(), routine.contrasts.model.noises
        away = null_space(np.ones((1, N)))
        walk = -away.T @ dense_distances(xy) @ away / 2 / np.sqrt(xy.var(axis=0).sum())
        self.variances, vectors = np.linalg.eigh(walk)
        self.vectors = away @ vectors
        root = self.vectors / np.sqrt(self.variances + self.reported.scales.noise) @ self.vectors.T
        self.x = root @ x
        self.a = self.x / (self.x @ self.x)
        self.slope = self.a @ root @ y
        self.residuals = root @ y - self.x * self.slope
        self.t = stats.t.isf(0.025, N - 2)

    def half_widths(self):
        return [part.half_widths(0.95).item() for part in self.reported.bounds.parts]

    def excess(self):
        """κ: the residuals' variance in each band of scales over their mean, weighted by x̃'s."""
        passed = self.variances / (self.variances + self.ladder[:, None])
        filters = np.vstack([np.ones(N - 1), passed[passed.sum(axis=1) >= 2]])
        bands = -np.diff(filters, axis=0, append=0)
        own, errors = (
            bands @ (self.vectors.T @ v) ** 2 / (v @ v) for v in (self.x, self.residuals)
        )
        return own @ (errors * (N - 1) / np.maximum(bands.sum(axis=1), 1))


@pytest.fixture(scope="module")
def smooth():
    rng = np.random.default_rng(0)
    xy = rng.random((N, 2))
    x, y = np.sin(5 * xy[:, 0]) + xy[:, 1], np.cos(7 * xy[:, 1]) * np.sin(4 * xy[:, 0] + 1)
    return Dense(xy, x, y + 0.01 * rng.normal(size=N))


def test_the_models_half_width_is_gls_widened_for_smooth_residuals(smooth):
    gls = smooth.t * np.sqrt(smooth.a @ smooth.a * (smooth.residuals @ smooth.residuals) / (N - 2))
    assert smooth.excess() > 1.3
    assert smooth.half_widths()[1] == pytest.approx(gls * smooth.excess(), rel=0.01)


def test_hc2s_half_width_has_satterthwaites_degrees(smooth):
    shares = smooth.a**2 / (1 - smooth.a * smooth.x)
    degrees = (smooth.a @ smooth.a) ** 2 / (shares @ shares)
    allowance = stats.t.isf(0.025, degrees) / stats.norm.isf(0.025)
    expected = smooth.t * allowance * np.sqrt(shares @ smooth.residuals**2)
    assert smooth.half_widths()[2] == pytest.approx(expected, rel=1e-6)


def test_scpcs_half_width_is_that_of_the_whitened_scores(smooth):
    calibration = smooth.reported.scpc
    projections = calibration.components.vectors.T @ (smooth.a * smooth.residuals)
    critical = calibration.distributions[0].critical_value(0.05)
    assert critical >= calibration.components.distribution.critical_value(0.05)
    expected = critical * np.sqrt(N * np.mean(projections**2))
    assert smooth.half_widths()[0] == pytest.approx(expected, rel=1e-6)


def test_the_table_has_the_widest_and_each_is_sometimes_that():
    rng, widest = np.random.default_rng(1), set()
    xy = rng.random((N, 2))
    for x, y in walks(xy, 40, rng).reshape(20, 2, N):
        dense = Dense(xy, x, y)
        row, widths = dense.reported.table(0.95).loc["x"], dense.half_widths()
        assert [row["lower"], row["upper"]] == pytest.approx(
            dense.slope + max(widths) * np.r_[-1, 1]
        )
        limits = dense.reported.table(1 - row["p_value"]).loc["x", ["lower", "upper"]]
        assert abs(limits).min() == pytest.approx(0, abs=1e-4 * max(widths))
        widest.add(int(np.argmax(widths)))
    assert widest == {0, 1, 2}


def test_a_noisy_corner_of_georgia_is_covered():
    counties, rng = sel.example("georgia"), np.random.default_rng(0)
    along = locate(counties).plane.sum(axis=1)
    corner = along > np.quantile(along, 0.9)
    x = rng.normal(size=len(corner)) * np.where(corner, 4, 1)
    errors = rng.normal(size=(len(corner), 400)) * np.where(corner, 3, 1)[:, None]
    fit = fit_model("y ~ x", counties.assign(x=x, y=errors[:, 0]))
    [(lower, upper)] = Regress(fit, ["x"]).intervals(Outcomes.refitted(fit, errors)).limits(0.95)
    assert np.mean((lower < 0) & (upper > 0)) > 0.94


def test_noise_never_falls_to_nothing_and_a_faint_walk_is_not_believed():
    rng = np.random.default_rng(2)
    xy = rng.random((N, 2))
    xy[1] = xy[0] + 1e-6
    x, y = xy[:, 0] ** 2, np.sin(3 * xy[:, 1])
    x[0], y[0] = x[0] + 0.01, y[0] + 1e-3
    close = Dense(xy, x, y)
    assert (close.a[:2] @ close.x[:2]) < 0.2
    fit = fit_model("y ~ x", points(xy, x=x, y=y))
    contrasts = Regress(fit).contrasts
    noises = contrasts.noises(fit.residualize(rng.normal(size=(N, 300))))
    assert np.mean(noises == contrasts.model.noises[-1]) > 0.82
