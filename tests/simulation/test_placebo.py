from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import spatialel as sel
from spatialel.model.fit import fit_model
from spatialel.simulation.placebo.maps import placebo_maps
from tests.layouts import dense_distances, points, walks
from tests.panels import panel


def maps_of(formula, data, cluster=None):
    fit = fit_model(formula, data, cluster)
    values = fit.sample.regressors[:, -1]
    return values, placebo_maps(fit, values)


@pytest.mark.parametrize("noise", [0.0, 0.3, 30.0])
def test_placebos_have_the_terms_values_and_roughness(noise):
    rng = np.random.default_rng(0)
    xy = rng.random((400, 2))
    x = walks(xy, 1, rng)[0] + noise * rng.normal(size=400)
    values, maps = maps_of("y ~ x", points(xy, x=x, y=rng.normal(size=400)))
    drawn = np.array([maps.draw(0, k) for k in range(40)])
    nearest = dense_distances(xy).argsort(axis=1)[:, 1]
    assert (np.sort(drawn) == np.sort(values)).all()
    assert np.mean((drawn - drawn[:, nearest]) ** 2) == pytest.approx(
        np.mean((values - values[nearest]) ** 2), rel=0.35
    )
    assert abs(np.corrcoef(values, drawn)[0, 1:].mean()) < 0.15


def test_a_panels_places_swap_whole_histories():
    values, maps = maps_of("y ~ x", panel())
    histories = [set(map(tuple, a.reshape(-1, 3))) for a in (values, maps.draw(0, 0))]
    assert histories[0] == histories[1]
    assert not np.array_equal(values, maps.draw(0, 0))


def test_a_clusters_treatment_stays_one_of_clusters():
    data = panel(periods=1).assign(pair=lambda d: d["place"] // 2, x=lambda d: d["pair"] % 3)
    drawn = maps_of("y ~ x", data, "pair")[1].draw(0, 0)
    assert (drawn[::2] == drawn[1::2]).all()


def test_a_trial_is_a_call_of_compare(columbus):
    study = sel.placebo("crime ~ hoval + inc", columbus, term="inc", replications=2)
    swapped = columbus.assign(inc=study.maps.draw(0, 1))
    table = sel.compare("crime ~ hoval + inc", swapped, recommended=True).table().loc["inc"]
    assert list(table["method"]) == study.settings["methods"]
    assert study.trials[1, :, :2] == pytest.approx(table[["estimate", "p_value"]].to_numpy())


def test_the_executor_and_the_rows_order_change_nothing(columbus):
    options = {"replications": 20, "methods": ["hc1", "regress"]}
    first = sel.placebo("crime ~ inc", columbus, **options)
    with ThreadPoolExecutor(3) as pool:
        second = sel.placebo("crime ~ inc", columbus.iloc[::-1], executor=pool, **options)
    assert second.trials == pytest.approx(first.trials, rel=1e-5)


def test_on_a_drifting_outcome_levels_fall_short_and_regress_does_not():
    zones = sel.example("chetty_zones").query("state not in ['AK', 'HI']")
    study = sel.placebo("am ~ gini", zones, replications=120, methods=["scpc", "regress"])
    assert list(study.table()["verdict"] == "falls short") == [True, False]


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ 1", {}, "has none"),
        ("y ~ x", {"term": "p"}, "term"),
        ("y ~ x | p ~ z", {}, "reduced form"),
        ("y ~ year", {}, "same at every place"),
    ],
)
def test_what_has_no_placebo_is_refused(formula, options, message):
    with pytest.raises(sel.InputError, match=message):
        sel.placebo(formula, panel(), **options)
