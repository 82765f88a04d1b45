import numpy as np
import pytest
from statsmodels.emplike.descriptive import DescStatUV

from spatialel.numerics.el.null_distribution import SimulatedNull, simulate_worst_case
from spatialel.numerics.el.scalar import scalar_statistics


def test_scalar_statistic_agrees_with_statsmodels_in_both_precisions():
    samples = np.random.default_rng(0).exponential(size=(5, 150)) - 0.6
    expected = [DescStatUV(sample).test_mean(0, result_object=False)[0] for sample in samples]
    np.testing.assert_allclose(scalar_statistics(samples), expected, rtol=1e-7)
    np.testing.assert_allclose(scalar_statistics(samples.astype("f4")), expected, rtol=1e-4)


def test_scalar_statistic_is_infinite_outside_the_hull_and_on_its_edge():
    assert np.isinf(scalar_statistics(np.array([[1.0, 2, 3], [0, -1, -2]]))).all()


@pytest.mark.parametrize("alpha", [0.3, 0.05, 0.01])
def test_weighted_draws_agree_with_plain_simulation_of_the_worst_model(alpha):
    rng = np.random.default_rng(1)
    lags = np.abs(np.arange(80)[:, None] - np.arange(80))
    weights, covariances = (lags < 3) * 1.0, np.array([r**lags for r in (0.0, 0.6, 0.2)])
    critical = simulate_worst_case(weights, covariances, seed=0).critical_value(alpha)
    sums = rng.multivariate_normal(np.zeros(80), covariances[1], 100_000) @ weights.T
    assert (scalar_statistics(sums) > critical).mean() == pytest.approx(alpha, rel=0.1)


def test_p_values_invert_critical_values_and_respect_infinite_draws():
    null = SimulatedNull.of(np.r_[np.arange(1.0, 99), np.inf, np.inf])
    assert null.p_value(null.critical_value(0.123)) == pytest.approx(0.123)
    assert null.critical_value(0.01) == np.inf
    assert null.p_value(np.inf) >= 0.02
