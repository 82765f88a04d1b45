from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import spatialel as sel
from spatialel.methods.persistence.warning import persistence_p_value
from spatialel.model.fit import fit_model
from spatialel.numerics.ratio_test import chance_positive
from tests.layouts import benchmark_fields, covers_at_least, points, walks
from tests.panels import panel


@pytest.mark.parametrize("name", ["chetty_zones", "elect80"])
def test_p_values_equal_a_dense_evaluation(peers, maps, name):
    for formula, expected in peers[name]["p_values"].items():
        result = sel.persistence(formula, maps[name])
        assert [result.p_unit_root, result.p_stationary] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("column", "published", "verdict"),
    [("am", (0.09, np.inf), "unit root"), ("racseg", (0.0, 0.28), "weak dependence")],
)
def test_half_lives_equal_those_of_becker_boll_and_voth(maps, column, published, verdict):
    result = sel.persistence(f"{column} ~ 1", maps["chetty_zones"])
    assert result.verdict == verdict
    assert np.divide(result.half_life(), 4549.7) == pytest.approx(published, abs=0.015)


def test_imhofs_integral_gives_the_f_distribution():
    weights = np.r_[np.full(3, 1 / 3), np.full(7, -2.5 / 7)]
    assert chance_positive(weights) == pytest.approx(stats.f.sf(2.5, 3, 7), abs=1e-8)


def test_order_units_and_rotation_change_nothing(columbus):
    xy, y = np.column_stack([columbus.centroid.x, columbus.centroid.y]), columbus["crime"].values
    turned = 1000 * xy @ [[0.8, 0.6], [-0.6, 0.8]]
    first = sel.persistence("y ~ 1", points(xy, y=y), q=8)
    second = sel.persistence("y ~ 1", points(turned[::-1], y=7 * y[::-1]), q=8)
    assert second.table().to_numpy() == pytest.approx(first.table().to_numpy(), rel=1e-5)
    assert second.half_life() == pytest.approx(1000 * np.array(first.half_life()))


def test_a_panel_with_place_effects_is_tested_on_its_last_period():
    result = sel.persistence("y ~ x | place + year", panel())
    assert "last_period" in result.to_dict()["note_codes"]


def test_more_patterns_than_the_residuals_hold_are_refused(columbus):
    with pytest.raises(sel.InputError, match="Lower q"):
        sel.persistence("crime ~ inc", columbus.iloc[:15])


def test_the_warning_fires_on_walks_and_seldom_in_the_benchmark_family():
    rng = np.random.default_rng(0)
    xy = rng.random((300, 2))
    fit = fit_model("y ~ x", points(xy, x=walks(xy, 1, rng)[0], y=rng.normal(size=300)))

    def warned(errors):
        fits = (replace(fit, residuals=fit.residualize(column)) for column in errors)
        return np.array([persistence_p_value(one, 0.03) < 0.05 for one in fits])

    assert warned(walks(xy, 100, rng)).mean() > 0.5
    assert covers_at_least(~warned(benchmark_fields(xy, 0.03, 200, rng)), 0.95)
    assert covers_at_least(~warned(rng.normal(size=(200, 300))), 0.95)


@pytest.mark.parametrize("method", [sel.scpc, sel.block_el, sel.compare])
def test_methods_in_levels_warn_and_name_regress(maps, method):
    result = method("am ~ gini", maps["chetty_zones"])
    assert "persistent" in result.to_dict()["warnings"]
    assert any("drift" in note and "regress" in note for note in result.notes)
    if method is sel.compare:
        assert "regress" in result.advice()[0]
