"""Marginal effects against derivatives taken by hand, and by a complex step."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from spatialel.model.fit import fit_model
from spatialel.model.margins import marginal_effects
from tests.layouts import points

RNG = np.random.default_rng(0)
X, A = RNG.random(300) + 0.2, RNG.normal(size=300)
DATA = points(RNG.random((300, 2)), x=X, a=A, y=1 * (RNG.random(300) < expit(2 * X - 1 + A)))


def effects(formula, data, model="logit"):
    fit = marginal_effects(fit_model(formula, data, model=model))
    return dict(zip(fit.terms, fit.coefficients, strict=True))


@pytest.mark.parametrize("size", [1e-12, 1e-6, 1, 1e9])
@pytest.mark.parametrize(
    ("term", "value", "slope"),
    [
        ("x", lambda x: x, np.ones_like),
        ("asinh(x)", np.arcsinh, lambda x: 1 / np.sqrt(1 + x**2)),
        ("log1p(x)", np.log1p, lambda x: 1 / (1 + x)),
    ],
)
def test_an_effect_is_exact_at_any_scale_with_zeros_and_tiny_values(size, term, value, slope):
    x = size * np.where(X > 1.1, 0, np.exp(-((8 * (X - 0.2)) ** 2)))
    design = sm.add_constant(value(x) / value(x).std())
    theirs = sm.Logit(DATA["y"].to_numpy(), design).fit(disp=0)
    p = theirs.predict()
    expected = np.mean(p * (1 - p) * slope(x)) * theirs.params[1] / value(x).std()
    assert effects(f"y ~ {term}", DATA.assign(x=x))["x"] == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("terms", "columns"),
    [
        ("log(x):a + sqrt(x)", lambda x: [np.sqrt(x), np.log(x) * A]),
        ("I(a / x - x^x) + exp(-x):sin(x)", lambda x: [A / x - x**x, np.exp(-x) * np.sin(x)]),
        ("log(x, base=3) + I(cos(x) * log2(x))", lambda x: [np.log(x), np.cos(x) * np.log2(x)]),
        ("scale(x) + I(center(x)**2) + I(log10(x)^3)", lambda x: [x, x**2, np.log(x) ** 3]),
        ("poly(log(x), 3)", lambda x: [np.log(x) ** k for k in (1, 2, 3)]),
        ("poly(x, a, degree=2)", lambda x: [x, x**2, A, A**2, A * x]),
        ("poly(x, 2, raw=True)", lambda x: [x, x**2]),
        ("pmax(x, 0.7) + pmin(x, a)", lambda x: [np.where(X > 0.7, x, 0.7), np.where(X < A, x, A)]),
        ("abs(x - 1) + square(x)", lambda x: [(x - 1) * np.sign(X - 1), x**2]),
        ("ifelse(a > 0, log(a * x), 0)", lambda x: [np.log(np.where(A > 0, A * x, 1))]),
        ("i(a > 0, 2 * x)", lambda x: [x * (A > 0), x * (A <= 0)]),
    ],
)
def test_every_function_is_differentiated(terms, columns):
    def design(x):
        return np.column_stack([np.ones(300), *columns(x)])

    slopes = sm.Logit(DATA["y"].to_numpy(), design(X)).fit(disp=0).params
    expected = np.mean((1 / (1 + np.exp(-design(X + 1e-30j) @ slopes))).imag) / 1e-30
    assert effects(f"y ~ {terms}", DATA)["x"] == pytest.approx(expected, rel=1e-6)


def test_an_exposure_moves_with_its_variable():
    data = DATA.assign(c=np.random.default_rng(1).poisson(5 * X**0.7), d=1 * (A > 0))
    for formula, offset in [("a + log(x)", "exposure(x)"), ("x + d", "offset(2 * d)")]:
        plain, exposed = (
            marginal_effects(fit_model(f"c ~ {formula}{more}", data, model="poisson"))
            for more in ("", f" + {offset}")
        )
        np.testing.assert_allclose(exposed.coefficients, plain.coefficients, rtol=1e-6)
        np.testing.assert_allclose(exposed.influence, plain.influence, atol=1e-6)
