import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0

import spatialel as sel
from spatialel.numerics.step_spectra import STEPS, high_frequency_parts, mixtures_keep_size
from spatialel.plot.methods.scpc import circle
from spatialel.results.phrases import excludes_zero
from tests.dense_benchmark import rejection_probability
from tests.layouts import dense_distances, points
from tests.panels import panel

XY = np.random.default_rng(0).random((300, 2))
SQUARE = points(XY, y=np.random.default_rng(1).normal(size=300))


def test_the_marked_correlation_is_where_significance_ends(columbus):
    traced = sel.scpc("crime ~ inc + hoval", columbus).sensitivity()
    largest = traced.largest["inc"]
    assert traced.largest["hoval"] is None
    for max_corr, clear in [(0.03, True), (largest, True), (1.05 * largest, False)]:
        table = sel.scpc("crime ~ inc + hoval", columbus, max_corr=max_corr).table()
        assert excludes_zero(table)["inc"] == clear
    row = traced.table.query("term == 'inc' and max_corr == 0.1").iloc[0]
    alone = sel.scpc("crime ~ inc + hoval", columbus, max_corr=0.1).table().loc["inc"]
    assert row["upper"] == pytest.approx(alone["upper"])


def test_the_search_goes_down_from_a_result_that_includes_zero(columbus):
    results = [sel.scpc("crime ~ inc + hoval", columbus, max_corr=c) for c in (0.03, 0.2)]
    first, second = (result.sensitivity(terms=["inc"]).largest for result in results)
    assert first == second


def test_correlations_that_repeated_locations_rule_out_are_skipped():
    traced = sel.scpc("y ~ 1", panel(40, 2).assign(y=lambda d: d["y"] + 100)).sensitivity()
    assert traced.table["max_corr"].min() == 0.02
    assert traced.sentences[0].endswith("up to an average correlation of 0.3, the largest tried.")


def test_the_chart_marks_the_turning_point(columbus):
    result = sel.scpc("crime ~ inc", columbus, sensitivity=True)
    chart = sel.charts(result)["inc against max_corr"].to_json()
    assert f"excludes zero up to {result.sensitivity().largest['inc']:g}" in chart


def test_the_circle_has_its_radius_on_the_globe():
    locations = sel.scpc("y ~ 1", points(XY * 20 + [170, 55], 4326, y=SQUARE["y"])).fit.locations
    ring = circle(locations, 400).get_coordinates().to_numpy()
    apart = dense_distances(np.vstack([ring, locations.xy]), geographic=True)[
        : len(ring), len(ring) :
    ]
    assert np.abs(apart - 400).max(axis=0).min() < 1e-6
    assert np.ptp(ring[:, 0]) < 30


@pytest.mark.parametrize("distance", [0, 0.05, 1, 7])
def test_the_part_above_a_step_is_the_spectral_integral(distance):
    parts = high_frequency_parts(np.array([[0, distance], [distance, 0]]), np.eye(2))
    for k in (0, 40, 60, 79):
        below = quad(lambda w: w * (1 + w * w) ** -1.5 * j0(w * distance), 0, STEPS[k], limit=500)[
            0
        ]
        assert parts[k, 0, 1] == pytest.approx(np.exp(-distance) - below, abs=5e-5)


def test_whatever_the_conditions_pass_rejects_no_more_often():
    rng, passed = np.random.default_rng(0), []
    for _ in range(100):
        roots = np.eye(5) + 0.15 * rng.normal(size=(3, 5, 5))
        plain, *others = roots @ roots.swapaxes(1, 2)
        others = np.array(others) + rng.uniform(0, 1) * np.diag([0, 1, 1, 1, 1])
        passed.append(mixtures_keep_size(plain, others, 2.8))
        for share in (0, 0.4, 1) * passed[-1]:
            mixture = share * others[0] + (1 - share) * others[1]
            assert rejection_probability(mixture, 2.8) <= rejection_probability(plain, 2.8)
    assert 10 < sum(passed) < 90


def test_the_certificate_on_uniform_points_is_like_the_papers():
    result = sel.scpc("y ~ 1", SQUARE)
    certificate = result.certificate()
    assert certificate.spectrum_ratio >= 10
    assert certificate.step_size <= 0.05
    assert 0.052 < certificate.mismeasured_size < 0.063
    weights = np.c_[np.full(300, 300**-0.5), result.components.vectors]
    sigma = np.exp(-result.settings["decay_rate"] * dense_distances(XY))
    axes = (XY / np.ptp(XY, axis=0)).T
    scaled = [3 ** (sign * axis[:, None]) * weights for axis in axes for sign in (1, -1)]
    critical = result.settings["unconditional_cv"]
    sizes = [rejection_probability(w.T @ sigma @ w, critical) for w in scaled]
    assert certificate.heteroskedastic_size == pytest.approx(max(sizes), rel=0.01)


def test_the_certificate_ignores_row_order_and_units(columbus):
    other = columbus.sample(frac=1, random_state=0)
    other.geometry = other.scale(50, 50, origin=(0, 0))
    first, second = (sel.scpc("crime ~ 1", data).certificate(0.9) for data in (columbus, other))
    assert vars(first) == pytest.approx(vars(second), rel=1e-6)
