import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import linprog
from statsmodels.emplike.descriptive import DescStat

import spatialel as sel
from spatialel.numerics.el import newton as el_newton
from spatialel.numerics.el.pseudo_rows import Adjustment
from spatialel.numerics.el.solver import el_statistics, relaxed_el, solve_el
from spatialel.numerics.intervals import first_crossing

# Small whole numbers put zero on the hull's edge, and make columns dependent, very often.
whole_rows = arrays(
    float, st.tuples(st.integers(1, 12), st.integers(1, 4)), elements=st.integers(-3, 3).map(float)
)


def has_positive_weights(rows):
    """The primal linear program: weights of at least one that balance the rows."""
    zeros = np.zeros(rows.shape[1])
    return linprog(np.ones(len(rows)), A_eq=rows.T, b_eq=zeros, bounds=(1, None)).status == 0


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_reference_value(reference, columbus):
    rows = columbus[["crime", "inc"]] - [33, 15.5]
    assert sel.el_statistic(rows) == pytest.approx(reference["el_statistic"]["value"], abs=5e-6)
    peer = DescStat(columbus[["crime", "inc"]].to_numpy()).mv_test_mean(np.array([33, 15.5]))[0]
    assert sel.el_statistic(rows) == pytest.approx(peer, abs=1e-8)


@settings(max_examples=200)
@given(whole_rows)
def test_infinite_exactly_when_a_linear_program_finds_no_weights(rows):
    inside = has_positive_weights(rows)
    assert np.isfinite(sel.el_statistic(rows)) == inside
    assert (solve_el(rows).weights is not None) == inside


@given(whole_rows)
def test_weights_are_positive_sum_to_one_and_balance(rows):
    rows = np.vstack([rows, -0.01 * rows.mean(axis=0)])
    solution = solve_el(rows)
    assert solution.weights.min() > 0
    assert solution.weights.sum() == pytest.approx(1, abs=1e-9)
    assert solution.weights @ rows == pytest.approx(0, abs=1e-9)
    assert solution.statistic == pytest.approx(-2 * np.log(len(rows) * solution.weights).sum())


@given(whole_rows, st.integers(0, 99))
def test_a_linear_map_of_the_columns_changes_nothing(rows, seed):
    rng, count = np.random.default_rng(seed), rows.shape[1]
    mixing = np.linalg.qr(rng.normal(size=(count, count)))[0] * 10.0 ** rng.integers(-90, 90, count)
    assert sel.el_statistic(rows @ mixing) == pytest.approx(sel.el_statistic(rows), abs=1e-7)


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9])
def test_close_to_the_edge_of_the_hull(gap):
    # Three rows in the plane fix their own weights.
    weights = np.array([1, 1, 2 * gap]) / (2 + 2 * gap)
    found = sel.el_statistic([[1, -gap], [-1, -gap], [0, 1]])
    assert found == pytest.approx(-2 * np.log(3 * weights).sum())
    assert sel.el_statistic([[1, gap], [-1, gap], [0, 1]]) == np.inf


def test_rows_of_very_different_lengths():
    weights = np.array([1, 1, 1e-14]) / 2
    found = sel.el_statistic([[1, -2], [-2, 1], [1e14, 1e14]])
    assert found == pytest.approx(-2 * np.log(3 * weights).sum())


def test_a_solver_that_does_not_converge_gives_no_number(monkeypatch):
    monkeypatch.setattr(el_newton, "MAX_STEPS", 1)
    with pytest.raises(sel.ConvergenceError):
        sel.el_statistic(np.random.default_rng(0).normal(0.5, size=(50, 2)))


@pytest.mark.parametrize("rows", [[], [1, np.nan], "text", [[1, 2], [3]], np.ones((2, 2, 2)), None])
def test_bad_rows(rows):
    with pytest.raises(sel.InputError):
        sel.el_statistic(rows)


@pytest.mark.parametrize("count", [1, 3])
def test_batches_match_single_samples(count):
    samples = np.random.default_rng(1).normal(0.8, size=(60, 8, count))
    expected = [sel.el_statistic(rows) for rows in samples]
    assert np.isinf(expected).any()
    assert el_statistics(samples) == pytest.approx(expected)


def test_relaxed_el_is_close_inside_and_finite_outside():
    rows = np.random.default_rng(2).normal(0.3, size=(30, 2))
    assert relaxed_el(rows)[0] == pytest.approx(sel.el_statistic(rows), abs=1e-6)
    assert relaxed_el(rows)[0] < relaxed_el(rows + 10)[0] < np.inf


@pytest.mark.parametrize("adjustment", [Adjustment(), Adjustment(2.0), Adjustment(-0.5, False)])
def test_gradient_in_the_rows(adjustment):
    rows, move = np.random.default_rng(3).normal(0.6, size=(2, 20, 2))
    above, below = (adjustment.relaxed(rows + step * move)[0] for step in (1e-6, -1e-6))
    assert np.vdot(adjustment.relaxed(rows)[1], move) == pytest.approx((above - below) / 2e-6, 1e-5)


def test_pseudo_rows():
    rows = np.random.default_rng(4).normal(5, size=(9, 2))
    mean = rows.mean(axis=0)
    shrunk = mean / (1 + 0.1 * mean @ np.linalg.solve(np.cov(rows.T, ddof=0), mean))
    assert Adjustment(1.5).extend(rows)[9] == pytest.approx(-1.5 * shrunk)
    assert Adjustment(-1.0, False).extend(rows)[9:] == pytest.approx(np.outer([2, -1], mean))
    assert sel.el_statistic(rows) == np.inf > Adjustment(1.5).statistics(rows[None])[0]


def test_first_crossing():
    assert first_crossing(lambda x: x**2, 4, 0, -0.1) == pytest.approx(-2)
    assert first_crossing(lambda x: 3 * np.sin(x) ** 2, 1.5, 0, 0.1) == pytest.approx(np.pi / 4)
    assert first_crossing(lambda x: x**2, 4, 0, 0.1, edge=1.0) == 1
    assert first_crossing(np.tanh, 4, 0, 0.1) == np.inf
