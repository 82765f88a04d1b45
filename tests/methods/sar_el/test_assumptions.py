from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import spatialel as sel
from benchmarks.evidence.silent_misses import sar_long_range
from benchmarks.evidence.silent_misses.sar_fits import sar_errors, scene
from spatialel.methods.sar_el.long_range import curve_basis, error_models
from tests.layouts import covers_at_least, dense_decay_rate


@pytest.fixture(scope="module")
def wave():
    data, means = scene("clustered 120", "wave")
    return data.assign(y=means + sar_errors(data, 0.5, "normal", 1)[:, 0])


def test_the_wider_model_has_the_dense_restricted_likelihood(wave):
    band = sel.sar_el("y ~ x", wave, bandwidth=0.2).band
    design, y, n = band.design, band.smoothed, len(wave)
    basis, apart = curve_basis(design, 0.2), cdist(design.points, design.points)
    field = np.exp(-dense_decay_rate(apart, 0.03) * apart)

    def dense(rho, ratio):
        spread = np.linalg.inv(np.eye(n) - rho * design.process.weights.toarray())
        covariance = spread @ (np.eye(n) + ratio * field) @ spread.T
        precision = np.linalg.inv(covariance)
        information, score = basis.T @ precision @ basis, basis.T @ precision @ y
        squares = y @ precision @ y - score @ np.linalg.solve(information, score)
        freedom = n - basis.shape[1]
        volumes = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
        return freedom * np.log(squares) + volumes, covariance * squares / freedom

    models = error_models(design, basis, y)
    for model in (models[0], models[len(models) // 2]):
        deviance, covariance = dense(model.rho, model.ratio)
        assert model.deviance == pytest.approx(deviance, abs=1e-3)
        assert all(dense(model.rho + step, model.ratio)[0] > deviance for step in (-0.05, 0.05))
        total = model.standard_errors(np.ones((1, n))).item() ** 2
        assert total == pytest.approx(covariance.sum(), rel=1e-4)


def test_a_nugget_is_warned_of_and_mended():
    runs = np.array(list(sar_long_range.runs("clustered 200", "wave", 0.03, 0.5, count=15)))
    (missed, warned, still), (_, _, band_still) = runs.transpose(1, 2, 0)
    assert warned.mean() > 0.5 and still.mean() < missed.mean()
    assert covers_at_least(1 - band_still, 0.95)


def test_long_range_widens_only_the_curve(wave):
    plain, wider = (sel.sar_el("y ~ x", wave, long_range=allow) for allow in (False, True))
    assert "long_range_errors" not in plain.to_dict()["warnings"]
    assert plain.table().equals(wider.table())
    gained = (wider.along() - plain.along()) * [1, -1, 1]
    assert (gained["estimate"] == 0).all() and (gained >= 0).all(axis=None)
    assert gained["upper"].max() > 0


def test_a_chosen_bandwidth_widens_the_band_and_not_the_pointwise_limits(wave):
    chosen = sel.sar_el("y ~ x", wave)
    given = sel.sar_el("y ~ x", wave, bandwidth=chosen.settings["bandwidth"])
    assert chosen.along().equals(given.along())
    widths = [r.along(simultaneous=True).eval("upper - lower") for r in (chosen, given)]
    assert (widths[0] / widths[1]).between(1.001, 1.3).all()


def test_long_tails_are_warned_of_and_raise_the_upper_limit_of_the_variance(wave):
    data = wave.assign(y=np.random.default_rng(0).standard_t(3, len(wave)))
    plain, mended = (sel.sar_el("y ~ x", data, long_tails=allow) for allow in (False, True))
    assert "long_tailed_errors" in plain.to_dict()["warnings"]
    assert "long_tailed_errors" not in mended.to_dict()["warnings"]
    moved = (mended.table() - plain.table()).stack()
    assert moved[moved != 0].index.tolist() == [("sigma2", "upper")] and moved.max() > 0


def test_a_map_that_decides_nothing_says_why(wave):
    result = sel.sar_el("y ~ 1", wave, coordinates=True, threshold=0)
    assert "undecided" in [note.code for note in result.note_records()]
    far = replace(result, settings={**result.settings, "threshold": 100.0})
    assert "undecided" not in [note.code for note in far.note_records()]


def test_the_published_form_takes_no_allowances(wave):
    with pytest.raises(sel.InputError, match="corrected form"):
        sel.sar_el("y ~ x", wave, corrected=False, long_range=True)
