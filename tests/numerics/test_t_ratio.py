import numpy as np
import pytest
from scipy import stats

from spatialel.numerics.t_ratio import TRatio
from tests.dense_benchmark import rejection_probability


@pytest.mark.parametrize("q", [1, 2, 8, 60, 200])
@pytest.mark.parametrize("alpha", [0.99, 0.32, 0.05, 1e-6])
def test_independent_parts_give_students_t(q, alpha):
    critical = TRatio.of(np.eye(q + 1)[None]).critical_value(alpha)
    assert critical == pytest.approx(stats.t.isf(alpha / 2, q), rel=1e-5)


@pytest.mark.parametrize("rank", [4, 7])
def test_correlated_parts_agree_with_the_eigenvalue_integral(rank):
    factor = np.random.default_rng(0).standard_normal((7, rank))
    covariance = factor @ factor.T
    expected = rejection_probability(covariance, 0.3)
    assert expected > 0.01
    assert TRatio.of(covariance[None]).p_value(0.3) == pytest.approx(expected, rel=1e-5)


def test_the_worst_matrix_sets_the_p_value():
    mild, harsh = np.eye(5), np.diag([4.0, 1, 1, 1, 1])
    worst = TRatio.of(mild[None]).joined(TRatio.of(harsh[None]))
    assert worst.p_value(3) == pytest.approx(2 * stats.t.sf(1.5, 4))
