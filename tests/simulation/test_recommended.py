import numpy as np
import pytest

import spatialel as sel
from spatialel.methods.regress.routine import Regress
from spatialel.model.fit import fit_model
from spatialel.model.outcomes import Outcomes
from spatialel.simulation import walks
from spatialel.simulation.error_models import error_model
from spatialel.space.locations import Locations
from tests.layouts import dense_distances
from tests.panels import panel


@pytest.mark.parametrize(
    ("terms", "term", "cluster"),
    [("x + p", "x", None), ("x | region", "x", "place"), ("1", "Intercept", None)],
)
def test_a_replication_is_a_call_of_regress(terms, term, cluster):
    data = panel(periods=3 if cluster else 1)
    fit = fit_model(f"y ~ {terms}", data, cluster)
    errors = error_model(fit, "walk", noise=0.3).draw(0, range(3))
    [limits] = Regress(fit, [term]).intervals(Outcomes.refitted(fit, errors)).limits(0.95)
    for column, expected in zip(errors.T, limits.T, strict=True):
        table = sel.regress(f"e ~ {terms}", data.assign(e=column), cluster=cluster).table()
        assert list(table.loc[term, ["lower", "upper"]]) == pytest.approx(list(expected), rel=1e-5)


@pytest.mark.parametrize("exact_up_to", [2000, 0])
def test_a_walks_differences_vary_as_the_distance(monkeypatch, exact_up_to):
    monkeypatch.setattr(walks, "EXACT_UP_TO", exact_up_to)
    xy = np.random.default_rng(exact_up_to).random((300, 2))
    differences = np.eye(300)[:, 1:] - np.eye(300)[:, :1]
    apart = dense_distances(xy)
    variances = walks.random_walk(Locations(xy)).variances(differences)
    assert variances == pytest.approx(2 * apart[0, 1:] / apart.mean(), rel=0.02)


def test_noise_dilutes_the_correlation(columbus):
    model = error_model(fit_model("crime ~ inc", columbus), "exponential", 0.1, noise=0.6)
    errors = model.draw(0, range(4000)) / model.sds[:, None]
    assert np.cov(errors)[np.triu_indices(49, 1)].mean() == pytest.approx(0.04, abs=0.006)
    assert errors.sum(axis=0).var() == pytest.approx(
        model.variances(1 / model.sds[:, None])[0], rel=0.08
    )


def test_under_walks_only_regress_keeps_its_level():
    zones = sel.example("chetty_zones").query("state not in ['AK', 'HI']")
    study = sel.coverage("am ~ gini", zones, errors="walk", recommended=True, replications=200)
    table = study.table()
    assert set(table.index) == {"gini"}
    assert list(table.loc[table["verdict"] != "falls short", "method"]) == ["regress"]


def test_a_walk_has_no_mean_to_cover(columbus):
    with pytest.raises(sel.InputError, match="A walk has no mean"):
        sel.coverage("crime ~ 1", columbus, errors="walk")
