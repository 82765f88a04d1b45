import numpy as np
import pytest
from scipy import stats

import spatialel as sel
from spatialel.model.fit import fit_model
from spatialel.simulation.error_models import ERRORS, error_model
from tests.layouts import dense_decay_rate, dense_distances

DRAWS = range(6000)


@pytest.fixture(scope="module")
def fit():
    return fit_model("crime ~ inc", sel.example("columbus"))


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize("kind", ERRORS)
def test_errors_have_mean_zero_and_the_stated_variances(columbus, kind, clustered):
    columbus["pair"] = np.arange(49) // 2
    fit = fit_model("crime ~ inc", columbus, cluster="pair" if clustered else None)
    model = error_model(fit, kind, strength=0.1)
    errors = model.draw(0, DRAWS)
    sums = fit.influence.T @ errors
    # The variance of a t with three degrees of freedom is slow to show.
    slack = 0.2 if kind == "heavy_tailed" else 0.08
    assert np.abs(sums.mean(axis=1) / sums.std(axis=1)).max() < 0.05
    assert sums.var(axis=1) == pytest.approx(model.variances(fit.influence), rel=slack)
    assert np.mean(errors**2) == pytest.approx(np.mean(fit.residuals**2), rel=slack)


@pytest.mark.parametrize("kind", sorted(set(ERRORS) - {"independent", "sar", "walk"}))
def test_strength_is_the_average_correlation_whatever_the_kind(fit, kind):
    model = error_model(fit, kind, strength=0.1)
    errors = model.draw(1, DRAWS) / model.sds[:, None]
    products = (errors @ errors.T / len(DRAWS))[np.triu_indices(49, 1)]
    assert products.mean() == pytest.approx(0.1, abs=0.012)


def test_skewed_errors_keep_the_exponential_correlation(fit):
    apart = dense_distances(fit.locations.xy)
    realised = np.corrcoef(error_model(fit, "skewed", 0.1).draw(2, DRAWS))
    assert np.abs(realised - np.exp(-dense_decay_rate(apart, 0.1) * apart)).mean() < 0.015


@pytest.mark.parametrize(
    ("kind", "law"),
    [
        ("matern", stats.norm()),
        ("skewed", stats.chi2(1, loc=-(0.5**0.5), scale=0.5**0.5)),
        ("heavy_tailed", stats.t(3, scale=3**-0.5)),
    ],
)
def test_each_error_follows_its_law(fit, kind, law):
    model = error_model(fit, kind)
    assert stats.kstest(model.draw(3, DRAWS)[7] / model.sds[7], law.cdf).pvalue > 0.001


def test_sar_errors_filter_to_independent_ones(fit, columbus):
    links = sel.neighbors(columbus, "rook").transform("r").sparse.toarray()
    errors = error_model(fit, "sar", rho=0.7, neighbors="rook").draw(4, DRAWS)
    assert np.corrcoef(errors - 0.7 * links @ errors) == pytest.approx(np.eye(49), abs=0.06)


def test_heteroskedastic_errors_triple_across_the_map_and_grow_with_leverage():
    wheat = sel.example("wheat")
    spread = error_model(fit_model("grain ~ 1", wheat), "heteroskedastic").sds
    assert spread.max() / spread.min() == pytest.approx(3)
    wheat["marked"] = (wheat["row"] + wheat["col"]) % 10 == 0
    marked = error_model(fit_model("grain ~ marked", wheat), "heteroskedastic").sds / spread
    assert marked[wheat["marked"]].mean() / marked[~wheat["marked"]].mean() == pytest.approx(3)
