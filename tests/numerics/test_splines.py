import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from spatialel.numerics.sar.splines import Axis, CubicSpline, ThinPlate


@pytest.mark.parametrize("skew", [0, 1.5, -1.5])
def test_the_sum_of_squares_is_the_stated_penalty(skew):
    rng = np.random.default_rng(0)
    values = np.sign(skew) * np.exp(skew * rng.standard_normal(300)) if skew else rng.random(300)
    spline = CubicSpline.through(values)
    assert spline.axis.straight == (skew == 0)
    x = spline.axis.evenly(values.min(), values.max(), 20_001)
    scaled, bends = spline.columns(x[:, None])
    theta, scaled = rng.standard_normal(bends.shape[1]), scaled[:, 0]
    curvature = np.gradient(np.gradient(bends @ theta, scaled), scaled)
    stretch = 1 + np.abs(x - spline.axis.origin) / spline.axis.constant
    assert np.trapezoid(curvature**2 * stretch**3, scaled) == pytest.approx(theta @ theta, 5e-3)


def test_a_curve_goes_on_straight_beyond_the_data():
    spline = CubicSpline.through(np.linspace(0, 1, 40))
    bends = spline.columns(np.array([[1 - 1e-7], [1], [2], [3]]))[1]
    slopes = np.diff(bends, axis=0) / [[1e-7], [1], [1]]
    assert slopes[0] == pytest.approx(slopes[1], abs=1e-5) and slopes[1] == pytest.approx(slopes[2])


def test_the_axis_makes_shifted_exponentials_symmetric():
    values = 1000 + np.exp(np.linspace(0, 3, 2001))
    axis = Axis.suiting(values)
    low, middle, high = np.quantile(axis.forward(values), [0.025, 0.5, 0.975])
    assert high - middle == pytest.approx(middle - low)
    assert axis.back(axis.forward(values)) == pytest.approx(values)


def test_the_surface_is_scipys_thin_plate_spline():
    rng = np.random.default_rng(2)
    knots, values, at = rng.random((25, 2)), rng.standard_normal(25), rng.random((9, 2))
    surface = ThinPlate.on(knots, aspect=0.5)
    fitted, wanted = (np.column_stack([np.ones(len(p)), *surface.columns(p)]) for p in (knots, at))
    theta = np.linalg.solve(fitted.T @ fitted + np.diag([0] * 3 + [0.3] * 22), fitted.T @ values)
    theirs = RBFInterpolator(surface.knots, values, smoothing=0.3, kernel="thin_plate_spline")
    assert wanted @ theta == pytest.approx(theirs(surface.columns(at)[0]))
    assert surface.units[0] == pytest.approx(2 * surface.units[1])
