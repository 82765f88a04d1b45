import numpy as np
import pytest
import statsmodels.formula.api as smf

import spatialel as sel
from tests.layouts import benchmark_fields, points, walks
from tests.panels import panel, plain_table

DATA = panel(150, 1)
LIMITS = ["estimate", "lower", "upper", "p_value"]
both = pytest.mark.parametrize("analysis", [sel.regress, sel.scpc])


@both
@pytest.mark.parametrize("options", [{}, {"weights": "w"}, {"model": "poisson"}])
def test_a_combination_is_the_coefficient_of_a_rewritten_model(analysis, options):
    data = panel().iloc[5:]
    found = analysis("count ~ x + z | year", data, cluster="place", **options).combine("x + z", 0.9)
    rewritten = analysis("count ~ x + I(z - x) | year", data, cluster="place", **options)
    assert list(found.index) == ["x + z"]
    np.testing.assert_allclose(found, rewritten.table(0.9).loc[["x"], LIMITS], rtol=1e-4)


@both
def test_a_test_ignores_how_it_is_written_and_agrees_with_the_table(analysis):
    result = analysis("y ~ x + z + v", DATA)
    assert result.test("z = 0").p_value == pytest.approx(result.table().at["z", "p_value"])
    upper = result.table().at["x", "upper"]
    assert result.test({"x": upper}).p_value == pytest.approx(0.05, rel=1e-4)
    ways = ("z = 0; v = 0", "v = z; z + 2*v = 0", "z = v = 0; z + v = 0")
    first, *others = (result.test(way) for way in ways)
    assert [(t.df, t.p_value) for t in others] == [(2, pytest.approx(first.p_value, rel=1e-5))] * 2
    for bad, why in (
        ("z = 0; z = 1", "contradict"),
        ("u = 0", "Cannot read"),
        ("z - z = 0", "depend"),
    ):
        with pytest.raises(sel.InputError, match=why):
            result.test(bad)


@both
def test_collinear_terms_are_jointly_clear_where_neither_is_alone(analysis):
    result = analysis(
        "y ~ x + twin", DATA.assign(twin=DATA["x"] + DATA["v"] / 100, y=DATA["y"] + DATA["x"])
    )
    assert result.table().loc[["x", "twin"], "p_value"].min() > 0.05
    assert result.test("x = 0; twin = 0").p_value < 0.01


@pytest.mark.parametrize("analysis", [sel.regress, sel.scpc])
def test_a_true_hypothesis_on_six_terms_is_rarely_rejected(analysis):
    rng, rejected = np.random.default_rng(0), []
    xy = rng.random((100, 2))
    for _ in range(40):
        fields = (
            walks(xy, 7, rng) if analysis is sel.regress else benchmark_fields(xy, 0.03, 7, rng)
        )
        result = analysis(
            "y ~ a + b + c + d + e + f", points(xy, **dict(zip("yabcdef", fields, strict=True)))
        )
        rejected.append(result.test("a = b = c = d = e = f = 0").p_value < 0.05)
    assert sum(rejected) <= 4


@pytest.mark.parametrize("cluster", [None, "place"])
def test_the_first_stage_and_its_usual_f_are_those_of_statsmodels(cluster):
    data = panel()
    table = sel.scpc("y ~ x | p ~ z + v", data, weights="w", cluster=cluster).first_stage_table()
    options = {"cov_type": "cluster", "cov_kwds": {"groups": data["place"]}} if cluster else {}
    peer = smf.wls("p ~ x + z + v", plain_table(data), weights=data["w"]).fit(**options)
    assert table["usual_f"].iloc[0] == pytest.approx(float(peer.f_test("z = 0, v = 0").fvalue))
    alone = sel.scpc("p ~ x + z + v", data, weights="w", cluster=cluster).table()
    np.testing.assert_allclose(table[LIMITS], alone.loc[["z", "v"], LIMITS], rtol=1e-6)


@both
def test_instruments_that_disagree_are_found(analysis):
    valid = analysis("y ~ x | p ~ z + v", DATA)
    left = DATA.assign(u=sel.scpc("y ~ x | p ~ z + v", DATA).resid())
    sargan = len(DATA) * smf.ols("u ~ x + z + v", plain_table(left)).fit().rsquared
    assert valid.overidentification().at["Sargan", "statistic"] == pytest.approx(sargan)
    assert valid.overidentification().at["robust", "p_value"] > 0.05
    invalid = analysis("y ~ x | p ~ z + v", DATA.assign(y=DATA["y"] + 2 * DATA["v"]))
    assert (invalid.overidentification()["p_value"] < 0.05).all()
    assert invalid.first_stage_table()["robust_f"].iloc[0] == invalid.first_stage.robust_f
    with pytest.raises(sel.InputError, match="more instruments"):
        analysis("y ~ x | p ~ z", DATA).overidentification()


def test_a_joint_test_ignores_the_order_of_the_terms():
    data = DATA.assign(u=DATA["x"] ** 2)
    first, second = (
        sel.scpc(f"count ~ {terms}", data).test("x = u; z = u").p_value
        for terms in ("x + z + u", "u + z + x")
    )
    assert first == pytest.approx(second, rel=1e-3)


def test_the_usual_statistics_stay_in_levels_under_a_transform(columbus):
    plain, differenced = (
        sel.scpc("crime ~ 1 | inc ~ hoval + discbd", columbus, transform=t) for t in (None, "lbm")
    )
    np.testing.assert_allclose(*(r.first_stage_table()["usual_f"] for r in (plain, differenced)))
    np.testing.assert_allclose(*(r.overidentification().iloc[0] for r in (plain, differenced)))
