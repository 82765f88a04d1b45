import numpy as np
import pytest

import spatialel as sel
from spatialel.methods import conley as conley_module
from spatialel.methods.baselines import Conley
from spatialel.methods.conley import conley_kernel
from spatialel.methods.routine import Options
from spatialel.model.fit import fit_model
from spatialel.space.locations import locate
from tests.dense_benchmark import awkward_layout
from tests.layouts import dense_distances
from tests.panels import panel


def conley(fit, cutoff=None, kernel="uniform", lags=None):
    return Conley(fit, None, Options(cutoff=cutoff, kernel=kernel, lags=lags)).result()


def layout(kind, n):
    data = awkward_layout(kind, n, np.random.default_rng(0))
    return locate(data), dense_distances(data.get_coordinates().to_numpy(), data.crs is not None)


@pytest.mark.parametrize("kernel", ["uniform", "bartlett"])
@pytest.mark.parametrize("kind", ["clustered", "repeated", "collinear", "lattice", "world-wide"])
def test_the_tree_gives_the_dense_sums_and_cutoff(kind, kernel):
    locations, apart = layout(kind, 400)
    cutoff = np.quantile(apart[np.triu_indices(400, 1)], 0.1, method="inverted_cdf")
    weights = (
        apart <= cutoff * (1 + 1e-9) if kernel == "uniform" else np.maximum(1 - apart / cutoff, 0)
    )
    scores = np.random.default_rng(1).normal(size=(400, 150))
    dense = (scores * (weights @ scores)).sum(axis=0)
    tree = conley_kernel(locations, None, kernel)
    assert tree.cutoff == pytest.approx(cutoff, rel=1e-9)
    np.testing.assert_allclose(tree.sums(scores), np.where(dense > 0, dense, np.nan), rtol=1e-8)


@pytest.mark.parametrize("kernel", ["uniform", "bartlett"])
def test_grouping_is_disclosed_and_within_its_bound(kernel, monkeypatch):
    monkeypatch.setattr(conley_module, "EXACT_UP_TO", 100)
    locations, apart = layout("clustered", 1500)
    tree = conley_kernel(locations, None, kernel)
    assert "in groups" in tree.notes[1].text()
    assert (apart <= tree.cutoff).mean() == pytest.approx(0.1, abs=0.003)
    ratios = [apart / tree.cutoff + shift for shift in (tree.blur, -tree.blur)]
    least, most = ((r <= 1 if kernel == "uniform" else np.clip(1 - r, 0, 1)).sum() for r in ratios)
    assert least <= tree.sums(np.ones((1500, 1)))[0] <= most


@pytest.mark.parametrize("kernel", ["uniform", "bartlett"])
@pytest.mark.parametrize("lags", [0, 2, 50])
def test_lags_give_the_dense_sums_in_an_unbalanced_panel(lags, kernel):
    data = panel(30, 6).sample(frac=0.8, random_state=0)
    data = data.iloc[np.r_[: len(data), :5]].assign(year=lambda d: 2000 + 2 * d.year)
    fit = fit_model("y ~ x", data, "place", weights="w")
    apart = dense_distances(fit.sample.locations.xy)
    steps = np.abs(np.subtract.outer(*[data["year"].to_numpy()] * 2)) / 2
    near = apart <= 6 if kernel == "uniform" else np.maximum(1 - apart / 6, 0)
    weights = np.where(steps == 0, near, (apart == 0) * np.maximum(1 - steps / (lags + 1), 0))
    design, w = np.c_[np.ones(len(data)), data["x"]], data["w"].to_numpy()
    errors = data["y"].to_numpy() - design @ fit.coefficients
    scores = (design * (w * errors)[:, None]) @ np.linalg.inv((design.T * w) @ design)
    expected = np.sqrt(np.diag(scores.T @ weights @ scores))
    np.testing.assert_allclose(conley(fit, 6, kernel, lags).std_errors, expected, rtol=1e-9)


def test_lags_need_periods_in_a_known_order(columbus):
    with pytest.raises(sel.InputError, match="need the periods"):
        conley(fit_model("crime ~ inc", columbus), lags=1)
    waves = panel().assign(year=lambda d: d.year.map(["before", "during", "after"].__getitem__))
    with pytest.raises(sel.InputError, match="order of the periods"):
        conley(fit_model("y ~ x", waves), lags=1)
    with pytest.raises(sel.InputError, match="lags must be a whole number"):
        conley(fit_model("y ~ x", panel()), lags=-1)


def test_a_variance_that_is_not_positive_is_reported_and_not_repaired(columbus):
    result = conley(fit_model("crime ~ inc", columbus), cutoff=1e6)
    assert result.table()[["lower", "upper", "p_value"]].isna().all(axis=None)
    assert "negative or zero for 'Intercept', 'inc'" in result.notes[-1]


@pytest.mark.parametrize("cutoff", [0, -1, np.nan, np.inf, "5", True])
def test_a_bad_cutoff_is_refused(cutoff, columbus):
    with pytest.raises(sel.InputError, match="cutoff must be a positive distance"):
        sel.compare("crime ~ inc", columbus, cutoff=cutoff)
