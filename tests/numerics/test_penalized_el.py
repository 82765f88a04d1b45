import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.optimize import minimize
from scipy.special import log_softmax

from spatialel import ConvergenceError, el_statistic
from spatialel.numerics.el import penalized as penalized_el
from spatialel.numerics.el.penalized import (
    flipped_largest_t,
    flipped_statistics,
    table_statistics,
    unit_columns,
)


def objective(weights, table, penalty):
    n, p = table.shape
    means = weights @ table / table.std(axis=0)
    return -np.log(n * weights).sum() + penalty * n / p * means @ means


@pytest.mark.parametrize(("n", "p", "shift"), [(12, 3, 0.2), (8, 30, 0.0), (10, 4, 3.0)])
def test_agrees_with_a_general_optimiser(n, p, shift):
    table = np.random.default_rng(n).exponential(size=(n, p)) - 1 + shift
    peer = minimize(lambda s: objective(np.exp(log_softmax(s)), table, 2), np.zeros(n), tol=1e-9)
    assert table_statistics(table[None], 2 / p)[0][0] == pytest.approx(peer.fun, rel=1e-7)


@given(
    st.integers(3, 60),
    st.integers(1, 60),
    st.sampled_from([0, 0.3, 3, 1e3, 1e6, 1e10]),
    st.sampled_from([1e-4, 1, 100, 1e4]),
)
def test_the_weights_are_probabilities_that_attain_the_minimum(n, p, shift, penalty):
    rng = np.random.default_rng(n * p)
    table = rng.standard_t(2, size=(n, p)) + shift
    [statistic], [weights] = table_statistics(table[None], penalty / p)
    assert weights.min() > 0
    assert weights.sum() == pytest.approx(1, abs=1e-12)
    assert objective(weights, table, penalty) == pytest.approx(statistic, rel=1e-7, abs=1e-12)
    other = weights * np.exp(0.01 * rng.normal(size=n))
    assert objective(other / other.sum(), table, penalty) >= statistic * (1 - 1e-7)


def test_a_heavy_penalty_gives_half_the_plain_statistic():
    table = np.random.default_rng(0).normal(size=(40, 3)) + 0.2
    assert table_statistics(table[None], 1e5)[0][0] == pytest.approx(el_statistic(table) / 2, 1e-4)


def test_flips_equal_flipped_tables_even_where_one_makes_a_column_constant():
    rng = np.random.default_rng(0)
    signs = rng.choice([-1.0, 1.0], size=(20, 15))
    table = np.column_stack([rng.normal(size=(15, 25)) + 0.5, signs[0]])
    flipped = signs[:, :, None] * table
    expected = table_statistics(flipped, 0.1)[0]
    assert flipped_statistics(unit_columns(table), signs, 0.1) == pytest.approx(expected, rel=1e-9)
    t = np.abs(flipped[1:].mean(axis=1)) / flipped[1:].std(axis=1, ddof=1) * np.sqrt(15)
    assert flipped_largest_t(unit_columns(table), signs[1:]) == pytest.approx(t.max(axis=1))


def test_a_solver_that_stops_short_gives_no_number(monkeypatch):
    monkeypatch.setattr(penalized_el, "MAX_NEWTON_STEPS", 1)
    with pytest.raises(ConvergenceError):
        table_statistics(np.random.default_rng(0).normal(size=(1, 20, 5)) + 2, 0.2)
