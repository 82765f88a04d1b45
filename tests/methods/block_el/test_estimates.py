"""Each estimating function against a peer or a literal evaluation."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize, minimize_scalar
from statsmodels.emplike.descriptive import DescStat
from statsmodels.formula.api import ols

import spatialel as sel
from tests.layouts import points

CHI2 = stats.chi2.ppf(0.95, 1)
FOURS = {"blocks": sel.LatticeBlocks(4), "calibration": "chi2"}


def simplex(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-9}
    return minimize(function, start, method="Nelder-Mead", options=options)


@pytest.mark.parametrize("kind", ["overlapping", "disjoint"])
def test_reference_values(reference, wheat, kind):
    blocks = sel.LatticeBlocks(size=4, overlap=kind == "overlapping")
    result = sel.block_el("grain ~ 1", wheat, blocks=blocks, calibration="chi2")
    assert result.statistic([3.9]) == pytest.approx(reference["lattice_block_el"][kind], abs=1e-6)
    assert [result.statistic([end]) for end in result.interval()] == pytest.approx([CHI2] * 2)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:statsmodels")
def test_profile_interval_equals_statsmodels(zones, plain_el):
    result = sel.block_el("am ~ gini + fracsm", zones, **plain_el)
    peer = ols("am ~ gini + fracsm", zones).fit().conf_int_el(1)
    assert result.interval("gini") == pytest.approx(peer, abs=1e-6)
    assert result.summary().startswith("Ignoring spatial correlation")


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_variance_and_correlation_equal_statsmodels(columbus, plain_el):
    variance = sel.block_el("crime ~ 1", columbus, estimate="variance", **plain_el)
    peer = DescStat(columbus["crime"].to_numpy())
    assert variance.interval("variance") == pytest.approx(peer.ci_var(), rel=1e-5)
    assert variance.interval("mean") == pytest.approx(peer.ci_mean(), rel=1e-6)
    assert variance.interval("sqrt(variance)") == pytest.approx(np.sqrt(peer.ci_var()), rel=1e-5)
    correlation = sel.block_el("crime ~ inc", columbus, estimate="correlation", **plain_el)
    expected = DescStat(columbus[["crime", "inc"]].to_numpy()).test_corr(-0.6)[0]
    assert correlation.test("correlation = -0.6").statistic == pytest.approx(expected, abs=1e-4)
    assert correlation.estimate() == pytest.approx(columbus["crime"].corr(columbus["inc"]))


def test_vector_mean_and_a_difference(reference, columbus, plain_el):
    result = sel.block_el("crime + inc ~ 1", columbus, derived="crime - inc", **plain_el)
    test = result.test({"crime": 33, "inc": 15.5})
    assert (test.statistic, test.df) == pytest.approx((reference["el_statistic"]["value"], 2), 1e-5)
    difference = DescStat((columbus["crime"] - columbus["inc"]).to_numpy()).ci_mean()
    assert list(result.table().loc["crime - inc", ["lower", "upper"]]) == pytest.approx(difference)


def binomial_ratio(share, hits, n):
    return 2 * (stats.binom.logpmf(hits, n, hits / n) - stats.binom.logpmf(hits, n, share))


def test_proportion_is_the_binomial_likelihood_ratio(columbus, plain_el):
    result = sel.block_el("I(crime > 50) ~ 1", columbus, estimate="proportion", **plain_el)
    hits = (columbus["crime"] > 50).sum()
    upper = brentq(lambda share: binomial_ratio(share, hits, 49) - CHI2, hits / 49, 0.9)
    assert result.interval()[1] == pytest.approx(upper)
    assert np.isnan(result.table()["p_value"]).all()


def test_quantile_limits_are_order_statistics(columbus, plain_el):
    result = sel.block_el("crime ~ 1", columbus, estimate="quantile", quantile=0.3, **plain_el)
    counts = [k for k in range(1, 49) if binomial_ratio(0.3, k, 49) <= CHI2]
    ordered = np.sort(columbus["crime"])
    assert result.interval("q30") == (ordered[counts[0] - 1], ordered[counts[-1]])
    assert result.estimate() == np.quantile(ordered, 0.3, method="inverted_cdf")


def test_quantiles_with_ties_and_at_the_extreme(zones):
    tied = sel.block_el(
        "herb ~ 1", sel.example("hopkins"), estimate="quantile", quantile=[0.2, 0.6]
    )
    assert tied.table()[["estimate", "lower", "upper"]].to_numpy().tolist() == [
        [0, 0, 0],
        [0, 0, 1],
    ]
    extreme = sel.block_el("am ~ 1", zones, estimate="quantile", quantile=0.995)
    assert any("most extreme" in note for note in extreme.notes)
    with pytest.raises(sel.InputError, match="steps"):
        tied.interval("q60 - q20")


def test_own_function_matches_the_built_in_one(zones):
    def moments(data, theta):
        centred = data["am"].to_numpy() - theta[0]
        return np.column_stack([centred, centred**2 - theta[1]])

    own = sel.block_el("am ~ 1", zones, estimate=moments, start={"mean": 0, "variance": 1})
    built_in = sel.block_el("am ~ 1", zones, estimate="variance")
    columns = ["estimate", "lower", "upper"]
    assert own.table()[columns].to_numpy() == pytest.approx(built_in.table()[columns].to_numpy())


def symmetric(data, theta):
    centred = data["grain"].to_numpy() - theta[0]
    return np.column_stack([centred, centred**3])


def test_over_identified_estimate_test_and_interval(wheat):
    result = sel.block_el("grain ~ 1", wheat, estimate=symmetric, start={"centre": 3}, **FOURS)
    best = minimize_scalar(lambda c: result.statistic([c]), bounds=(3.85, 4.05), method="bounded")
    test = result.tests["Moment conditions"]
    assert (result.estimate(), test.statistic, test.df) == pytest.approx(
        (best.x, best.fun, 1), 1e-4
    )
    assert test.p_value == pytest.approx(stats.chi2.sf(best.fun, 1))
    assert result.statistic([result.interval()[0]]) - best.fun == pytest.approx(CHI2)


def test_constrained_estimate_test_and_interval(columbus, plain_el):
    free = sel.block_el("crime ~ inc + hoval", columbus, **plain_el)
    tied = sel.block_el("crime ~ inc + hoval", columbus, constraint="inc = 4 * hoval", **plain_el)
    best = simplex(lambda t: free.statistic([t[0], 4 * t[1], t[1]]), [68, -0.35])
    assert tied.tests["Constraint"].statistic == pytest.approx(best.fun, abs=1e-6)
    assert list(tied.table()["estimate"]) == pytest.approx(best.x[[0, 1, 1]] * [1, 4, 1], 1e-4)
    end = tied.interval("hoval")[1]
    at_end = simplex(lambda t: free.statistic([t[0], 4 * end, end]), [62])
    assert at_end.fun - best.fun == pytest.approx(CHI2, abs=1e-5)
    joint = tied.test({"Intercept": 68, "hoval": -0.35})
    assert joint.df == 2
    assert joint.statistic == pytest.approx(free.statistic([68, -1.4, -0.35]) - best.fun, abs=1e-6)
    same = sel.block_el(
        "crime ~ inc + hoval", columbus, constraint=lambda t: t[1] / t[2] - 4, **plain_el
    )
    assert same.tests["Constraint"].statistic == pytest.approx(best.fun, abs=1e-6)


def test_a_fixed_parameter_has_no_interval(columbus):
    result = sel.block_el("crime ~ inc + hoval", columbus, constraint={"inc": -1.5})
    assert list(result.table().loc["inc"][:3]) == pytest.approx([-1.5] * 3)
    assert list(sel.charts(result)) == ["Intervals", "Profile curve", "Joint region"]


def test_a_ratio_is_unbounded_when_its_divisor_may_be_zero(columbus):
    result = sel.block_el("crime ~ inc + hoval", columbus, derived=["inc / hoval"])
    assert result.table().loc["inc / hoval", "upper"] == np.inf
    assert "The 95% interval for inc / hoval is unbounded above." in result.notes
    assert result.interval(lambda theta: theta[1]) == pytest.approx(result.interval("inc"))


def test_free_variogram_against_a_literal_evaluation(wheat):
    lags = [(1, 0), (0, 1)]
    result = sel.block_el("grain ~ 1", wheat, estimate="variogram", lags=lags, **FOURS)
    z = wheat.pivot(index="x", columns="y", values="grain").to_numpy()
    squares = np.dstack([(z[:-1, :-1] - z[1:, :-1]) ** 2, (z[:-1, :-1] - z[:-1, 1:]) ** 2])
    means = np.array(
        [squares[i : i + 4, j : j + 4].mean(axis=(0, 1)) for i in range(21) for j in range(16)]
    )
    factor = 24 * 19 / (16 * len(means))
    expected = factor * sel.el_statistic(means - [0.3, 0.2])
    assert result.statistic([0.15, 0.1]) == pytest.approx(expected)
    isotropy = result.tests["Isotropy, counting in cells"]
    assert isotropy.statistic == pytest.approx(factor * sel.el_statistic(means @ [1, -1]))
    assert isotropy.p_value < 0.01
    assert result.mapped()["in_a_block"].sum() == 24 * 19


def field(covariance, side, seed):
    steps = np.minimum(np.arange(side), side - np.arange(side))
    spectrum = np.fft.rfft2(covariance(steps[:, None], steps)).real.clip(0)
    noise = np.fft.rfft2(np.random.default_rng(seed).normal(size=(side, side)))
    values = np.fft.irfft2(np.sqrt(spectrum) * noise).ravel()
    return points(10.0 * np.indices((side, side)).reshape(2, -1).T, z=values)


SHAPES = {
    "exponential": lambda h: np.exp(-h / 2),
    "gaussian": lambda h: np.exp(-((h / 2) ** 2)),
    "spherical": lambda h: np.where(h < 2.6, 1 - 1.5 * h / 2.6 + 0.5 * (h / 2.6) ** 3, 0),
}
TILES = {"blocks": sel.LatticeBlocks(8, overlap=False), "calibration": "chi2"}


@pytest.mark.parametrize("model", SHAPES)
def test_variogram_models_recover_their_parameters(model):
    data = field(lambda x, y: SHAPES[model](np.hypot(x, y)) + 0.3 * (x + y == 0), 160, 0)
    result = sel.block_el("z ~ 1", data, estimate="variogram", model=model, **TILES)
    table, truth = result.table(0.999), [0.3, 1, 26 if model == "spherical" else 20]
    assert ((table["lower"] < truth) & (truth < table["upper"])).all()
    assert list(table["estimate"]) == pytest.approx(truth, rel=0.25)
    assert [(test.df, test.p_value > 0.001) for test in result.tests.values()] == [(5, 1), (2, 1)]
    best = simplex(result.statistic, truth)
    assert result.tests["Goodness of fit"].statistic == pytest.approx(best.fun, abs=1e-5)


def test_anisotropy_is_detected():
    data = field(lambda x, y: np.exp(-np.hypot(x / 2, y / 1.5)), 100, 1)
    for model in (None, "exponential"):
        result = sel.block_el("z ~ 1", data, estimate="variogram", model=model, **TILES)
        assert result.tests["Isotropy"].p_value < 1e-4
    assert any("reject" in note for note in result.notes)


def test_joint_region_follows_the_statistic(columbus, plain_el):
    result = sel.block_el("crime ~ inc + hoval", columbus, **plain_el)
    outline = result.region("inc", "hoval", [0.9])
    assert len(outline.query("kind == 'EL'")) > 40
    for point in outline.query("kind == 'EL'")[::10].itertuples():
        assert result.test({"inc": point.x, "hoval": point.y}).p_value == pytest.approx(0.1, 0.05)
    robust = ols("crime ~ inc + hoval", columbus).fit(cov_type="HC0")
    offsets = outline.query("kind == 'Wald'")[["x", "y"]].to_numpy() - robust.params.to_numpy()[1:]
    precision = np.linalg.inv(robust.cov_params().to_numpy()[1:, 1:])
    distances = np.einsum("ni,ij,nj->n", offsets, precision, offsets)
    assert distances == pytest.approx(stats.chi2.ppf(0.9, 2))


def test_profile_curve_block_sizes_and_weights(wheat):
    result = sel.block_el("grain ~ 1", wheat, hypothesis="Intercept = 3.9", **FOURS)
    curve, (lower, upper) = result.profile(), result.interval()
    clear = curve[(curve["p_value"] - 0.05).abs() > 1e-6]
    assert ((clear["p_value"] > 0.05) == clear["value"].between(lower, upper)).all()
    sizes = result.by_block_size(sizes=[2, 4])
    assert list(sizes.loc[4]) == pytest.approx([374, result.estimate(), lower, upper])
    assert sizes.loc[2, "blocks"] == 24 * 19
    weights = result.block_weights({"Intercept": 3.9})["weight"]
    assert weights @ result.layout.sums(wheat["grain"].to_numpy()) == pytest.approx(3.9)
    assert result.mapped()["block_weight"].sum() == pytest.approx(1)


def test_shares_that_add_up_to_a_whole_each_get_their_own_interval(columbus):
    data = columbus.assign(rest=100 - columbus["crime"], one=1.0)
    result = sel.block_el("crime + rest ~ 1", data)
    lower, upper = sel.block_el("crime ~ 1", data, estimate="mean").interval()
    assert result.interval("crime") == pytest.approx((lower, upper))
    assert result.interval("rest") == pytest.approx((100 - upper, 100 - lower))
    with pytest.raises(sel.InputError, match="do not vary separately"):
        result.test("crime = 35; rest = 65")
    with pytest.raises(sel.InputError, match="variable 'one' is constant"):
        sel.block_el("crime + one ~ 1", data)
    with pytest.raises(sel.InputError, match="'crime' twice"):
        sel.block_el("crime + crime ~ 1", data)
