import itertools

import numpy as np
import pytest
from scipy import stats

import spatialel as sel
from spatialel.model.neighbors import weights_matrix
from tests.layouts import points


def codes(result, level=0.95):
    return [note.code for note in result.note_records(level)]


def test_the_statistics_are_the_published_formulas(columbus):
    y, n = columbus["crime"].to_numpy(), 49
    z, shares = stats.zscore(y), weights_matrix(None, columbus)[0].toarray()
    moran = sel.local_moran("crime", columbus, permutations=99).mapped()
    assert moran["statistic"].to_numpy() == pytest.approx((n - 1) / n * z * (shares @ z))

    star = (shares > 0) + np.eye(n)
    sizes = star.sum(axis=1)
    expected = star @ z / np.sqrt(sizes * (n - sizes) / (n - 1))
    negative = columbus.assign(crime=y - 1000)
    found = sel.local_moran("crime", negative, statistic="getis_ord", permutations=99).mapped()
    assert found["statistic"].to_numpy() == pytest.approx(expected)
    assert found["p_value"].to_numpy() == pytest.approx(moran["p_value"].to_numpy())


@pytest.mark.parametrize("values", [np.arange(12.0) ** 2, np.r_[np.zeros(8), 1, 1, 2, 5]])
def test_p_values_are_those_of_every_possible_shuffle(values):
    data = points(np.c_[np.arange(12.0) ** 1.1, np.zeros(12)], v=values)
    rule = sel.Neighbors("knn", k=3)
    lagged = weights_matrix(rule, data)[0] @ values
    exact = []
    for row in range(12):
        means = np.mean(list(itertools.combinations(np.delete(values, row), 3)), axis=1)
        tails = np.mean(means >= lagged[row] - 1e-9), np.mean(means <= lagged[row] + 1e-9)
        exact.append(min(2 * min(tails), 1))
    found = sel.local_moran("v", data, neighbors=rule).mapped()
    assert found["p_value"].to_numpy() == pytest.approx(exact, rel=0.25)


def test_clusters_follow_benjamini_and_hochberg(columbus):
    from statsmodels.stats.multitest import multipletests

    result = sel.local_moran("crime", columbus)
    rows = result.mapped(0.9)
    assert (
        (rows["cluster"] != "not significant") == multipletests(rows.p_value, 0.1, "fdr_bh")[0]
    ).all()
    table = result.table(0.9)
    assert table["n"].sum() == 49
    assert table.loc["high-high", "mean"] > columbus["crime"].mean() > table.loc["low-low", "mean"]
    assert "tests_against_no_pattern" in codes(result)


def test_a_shuffled_map_of_mostly_zeros_has_no_clusters():
    data = sel.example("hopkins")
    data["herb"] = np.random.default_rng(0).permutation(data["herb"].to_numpy())
    rows = sel.local_moran("herb", data, permutations=999).mapped()
    assert (rows["p_value"] < 0.05).mean() < 0.05
    assert set(rows["cluster"]) == {"not significant"}


def test_the_order_of_the_rows_changes_nothing(columbus):
    forward, backward = (
        sel.local_moran("inc", d, permutations=999) for d in (columbus, columbus[::-1])
    )
    assert forward.p_values == pytest.approx(backward.p_values[::-1])


@pytest.mark.parametrize("statistic", ["moran", "getis_ord"])
def test_islands_and_gaps_are_disclosed(columbus, statistic):
    data = columbus.copy()
    data.loc[data.index[0], "crime"] = np.nan
    data.loc[data.index[20], "geometry"] = data.translate(100, 0).iloc[20]
    result = sel.local_moran("crime", data, statistic=statistic, permutations=99)
    rows = result.mapped()
    assert rows.index[rows["cluster"] == "no neighbours"].tolist() == [data.index[20]]
    assert rows["statistic"].isna().sum() == 1
    assert {"rows_dropped", "islands_untested"} <= set(codes(result))


def test_too_few_shuffles_are_owned_up_to(columbus):
    assert "too_few_permutations" in codes(
        sel.local_moran("crime", columbus, permutations=99), 0.99
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"column": "crim"}, "Did you mean"),
        ({"column": "crime ~ inc"}, "not a model"),
        ({"column": ["crime"]}, "name of one column"),
        ({"statistic": "geary"}, "statistic"),
        ({"permutations": 5}, "permutations"),
        ({"seed": -1}, "seed"),
        ({"neighbors": sel.Neighbors("distance", distance=1e6)}, "every other"),
    ],
)
def test_bad_input_is_refused(columbus, arguments, cause):
    with pytest.raises(sel.InputError, match=cause):
        sel.local_moran(**{"column": "crime", "data": columbus, **arguments})
