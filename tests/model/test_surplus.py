"""Columns of 0s and 1s that add nothing are dropped with a note, as Stata does."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

import spatialel as sel
from spatialel.model.fit import fit_model
from tests.layouts import points

RNG = np.random.default_rng(0)
K = np.arange(90) % 3
DATA = points(
    RNG.random((90, 2)),
    **{name: RNG.normal(size=90) for name in "yxz"},
    **{f"d{level}": 1 * (level == K) for level in range(3)},
    g=np.arange(90) // 9,
    none=0,
    every=True,
    either=1 * (K < 2),
)


@pytest.mark.parametrize(
    ("formula", "rest", "dropped"),
    [
        ("y ~ none + x", "y ~ x", "'none'"),
        ("y ~ every:x + every + x", "y ~ x", "'every', 'every:x'"),
        ("y ~ x * I(g > 99) | g", "y ~ x + C(g)", "'I(g > 99)', 'x:I(g > 99)'"),
        ("y ~ d0 + x + d1 + d2", "y ~ d0 + x + d1", "'d2'"),
        ("y ~ d0 + d1 + d2 + x | g", "y ~ d0 + d1 + x + C(g)", "'d2'"),
    ],
)
def test_a_spare_dummy_is_dropped(formula, rest, dropped):
    fit, expected = fit_model(formula, DATA), smf.ols(rest, DATA).fit().params
    np.testing.assert_allclose(fit.coefficients, expected[list(fit.terms)])
    [note] = [note for note in fit.notes if note.code == "dummies_dropped"]
    assert note.sentence.startswith(f"Dropped {dropped},")


def test_spare_instruments_are_dropped_too():
    full, less = (
        fit_model(formula, DATA, instruments=True)
        for formula in ("y ~ none | x ~ z + d0 + d1 + d2 + every", "y ~ 1 | x ~ z + d0 + d1")
    )
    np.testing.assert_allclose(full.coefficients, less.coefficients)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ none", "constant"),
        ("y ~ x | none ~ z", "constant"),
        ("y ~ x + I(none + 2)", "constant"),
        ("y ~ either + d0 + d1", "collinear"),
    ],
)
def test_what_would_change_the_question_is_still_refused(formula, message):
    with pytest.raises(sel.InputError, match=message):
        fit_model(formula, DATA, instruments=True)
