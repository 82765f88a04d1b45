import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import spatialel as sel
from benchmarks.evidence.hot_spots import cell, layout
from spatialel.methods.hot_spots import api
from spatialel.methods.hot_spots.posterior import Posterior, design_for, draw_levels
from spatialel.methods.hot_spots.result import critical_values
from spatialel.model.contrasts.working_model import working_model
from spatialel.numerics.walks.smoothers import DenseSmoother
from spatialel.space.locations import Locations
from tests.layouts import points


def codes(result, level=0.95):
    return {note.code for note in result.note_records(level)}


def hill(n=120, noise=0.3, seed=0):
    rng = np.random.default_rng(seed)
    xy = rng.random((n, 2))
    level = 3 * np.exp(-8 * ((xy - 0.5) ** 2).sum(axis=1))
    return points(xy, v=level + noise * rng.normal(size=n), level=level)


@pytest.mark.parametrize("power", [0.5, 1.9])
def test_the_smoother_is_ordinary_kriging(power):
    rng = np.random.default_rng(0)
    xy, y, masses, noise = (
        rng.random((30, 2)),
        rng.normal(size=30),
        rng.integers(1, 4, 30) * 1.0,
        0.2,
    )
    # A constant far above the variogram stands for an unknown mean.
    prior = 1e5 - cdist(xy, xy) ** power / 2
    gain = prior @ np.linalg.inv(prior + np.diag(noise / masses))
    smoother, root = DenseSmoother(xy, masses, power), np.sqrt(masses)
    residuals, diagonal = smoother.residuals(root * y, np.array([noise]))
    assert residuals[:, 0] / root == pytest.approx(y - gain @ y, abs=1e-4)
    assert diagonal[:, 0] == pytest.approx(1 - np.diag(gain), abs=1e-4)
    drawn, smoothed = smoother.errors(np.eye(30), np.eye(30), np.full(30, noise))
    assert drawn @ drawn.T == pytest.approx(root[:, None] * gain / root, abs=1e-4)
    assert smoothed == pytest.approx(root[:, None] * gain / root, abs=1e-4)


def test_the_approximation_for_many_places_is_near_the_exact_draws():
    data = hill(250)
    xy = data.get_coordinates().to_numpy().copy()
    xy[:20] = xy[20:40] + np.repeat([[0], [1e-7]], 10, axis=0)  # repeated, and nearly so
    exact, quick = (
        draw_levels(
            design_for(working_model(Locations(xy), dense_up_to=most)), data["v"].to_numpy(), 0
        )
        for most in (1000, 10)
    )
    assert np.abs((quick.mean - exact.mean) / exact.sd).max() < 0.2
    assert np.quantile(quick.sd / exact.sd, [0.05, 0.95]) == pytest.approx([1, 1], abs=0.1)
    assert quick.noise == pytest.approx(exact.noise, rel=0.02)


def test_independent_places_get_sidaks_critical_value():
    deviations = np.random.default_rng(0).normal(size=(4000, 1000)).astype(np.float16)
    scores = np.linspace(-8, 8, 4000)
    posterior = Posterior(scores, np.ones(4000), deviations, 1.0, 1.0)
    all_hold = np.cumprod(stats.norm.cdf(scores[::-1]))
    expected = scores[::-1][np.argmax(all_hold < 0.975)]
    found = critical_values(posterior.critical_draws(0.0), 0.95)
    assert found == pytest.approx([expected] * 2, abs=0.12)


@pytest.mark.parametrize(
    ("surface", "noise", "least_decided"),
    [("walk", "normal", 0.2), ("flat", "normal", 0), ("Matérn 3/2", "exponential", 0.2)],
)
def test_few_maps_hold_a_wrong_verdict(surface, noise, least_decided):
    wrong, decided = cell(layout("columbus", 49), surface, noise, 0.3, 120)
    assert stats.binom.sf(120 * wrong - 1, 120, 0.05) > 0.001
    assert decided >= least_decided


def test_the_verdicts_are_those_of_the_limits_and_find_the_hill():
    data = hill()
    result = sel.hot_spots("v", data, threshold=1.5)
    rows, table = result.mapped(), result.table()
    assert ((rows["lower"] > 1.5) == (rows["verdict"] == "above")).all()
    assert ((rows["upper"] < 1.5) == (rows["verdict"] == "below")).all()
    assert set(rows["verdict"][data["level"] > 2.6]) == {"above"}
    assert data["level"][rows["verdict"] == "below"].max() < 1.5
    assert (rows["estimate"] - data["level"]).std() < 0.6 * 0.3
    assert result.noise_share == pytest.approx(0.3**2 / data["v"].var(), rel=0.4)
    assert table["n"].to_dict() == rows["verdict"].value_counts().to_dict()
    assert result.table(0.8).loc["cannot tell", "n"] < table.loc["cannot tell", "n"]


def test_units_the_order_of_rows_and_the_log_scale_change_no_verdict():
    data = hill()
    plain = sel.hot_spots("v", data, threshold=1).mapped()
    moved = data.assign(v=1e9 + 1e3 * data["v"]).set_geometry(data.scale(50, 50, origin=(0, 0)))
    again = sel.hot_spots("v", moved[::-1], threshold=1e9 + 1e3).mapped()[::-1]
    assert (again["verdict"] == plain["verdict"]).mean() > 0.97
    grown = data.assign(v=np.exp(data["v"]))
    logged = sel.hot_spots("v", grown, threshold=np.e, log=True).mapped()
    assert np.log(logged["lower"].to_numpy()) == pytest.approx(plain["lower"].to_numpy(), abs=1e-4)
    assert sel.hot_spots("log(v)", grown, threshold=1).mapped()["verdict"].equals(plain["verdict"])


def test_a_new_threshold_reuses_the_draws(monkeypatch):
    data = hill()
    assert sel.hot_spots("v", data).threshold == data["v"].median()
    monkeypatch.setattr(api, "draw_levels", None)
    assert sel.hot_spots("v", data, threshold=-50).table().loc["above", "n"] == len(data)


def test_the_notes_say_why():
    assert "little_noise" in codes(sel.hot_spots("level", hill()))
    noisy = sel.hot_spots("v", hill(noise=30))
    assert "few_verdicts" in codes(noisy)
    assert "too_few_draws" in codes(noisy, 0.9999)
    assert set(noisy.mapped(0.9999)["verdict"]) == {"cannot tell"}
    wild = hill().assign(v=np.random.default_rng(0).lognormal(0, 3, 120))
    assert "skewed_noise" in codes(sel.hot_spots("v", wild))
    assert "skewed_noise" not in codes(sel.hot_spots("v", wild, log=True))


def test_copies_of_rows_add_nothing():
    data = hill(noise=1)
    once, twice = (sel.hot_spots("v", data.iloc[np.tile(np.arange(120), k)]) for k in (1, 2))
    assert twice.mapped()["lower"].tolist() == 2 * once.mapped()["lower"].tolist()
    assert "copies_counted_once" in codes(twice)
    votes = data.iloc[np.tile(np.arange(120), 3)].assign(
        v=np.random.default_rng(0).integers(2, size=360)
    )
    assert "copies_counted_once" not in codes(sel.hot_spots("v", votes))


def test_rows_at_one_place_share_its_level():
    data = hill(30).iloc[np.repeat(np.arange(30), 8)]
    data = data.assign(v=data["level"] + np.random.default_rng(1).normal(size=240))
    result = sel.hot_spots("v", data)
    assert "shared_locations" in codes(result)
    assert result.mapped()["estimate"].nunique() == 30
    assert result.noise_share == pytest.approx(1 / data["v"].var(), rel=0.25)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"threshold": np.nan}, "finite number"),
        ({"threshold": "high"}, "finite number"),
        ({"log": True}, "above zero"),
        ({"column": "level", "log": True, "threshold": 0}, "above zero"),
        ({"log": "yes"}, "True or False"),
        ({"column": "w"}, "no column"),
        ({"data": hill(5).iloc[np.repeat(np.arange(5), 4)]}, "5 distinct locations"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises(sel.InputError, match=cause):
        sel.hot_spots(**{"column": "v", "data": hill(), **arguments})


def test_too_many_places_are_refused(monkeypatch):
    monkeypatch.setattr(api, "MAX_SITES", 100)
    with pytest.raises(sel.InputError, match="at most 100"):
        sel.hot_spots("v", hill())
