"""SAR EL against reference values and against its formulas, written out with dense matrices."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar

import spatialel as sel
from spatialel.methods.sar_el import curve, design

PUBLISHED = {"corrected": False, "smoother": "nadaraya_watson"}
LIMITS = ["lower", "upper"]


def smoother_weights(x, at, bandwidth, linear=True):
    rows = []
    for point in at:
        root = np.exp(-(((x - point) / bandwidth) ** 2).sum(axis=1) / 4)
        basis = np.column_stack([np.ones(len(x)), x - point])[:, : None if linear else 1]
        rows.append(np.linalg.pinv(root[:, None] * basis)[0] * root)
    return np.array(rows)


def dense_parts(data, columns, bandwidth, linear=True, kind="queen"):
    x = data[columns].to_numpy()
    x = (x - x.min(axis=0)) / np.ptp(x, axis=0)
    weights = sel.neighbors(data, kind).transform("r").sparse.toarray()
    return x, weights, smoother_weights(x, x, bandwidth, linear)


def test_the_published_form_matches_the_reference(columbus, reference):
    expected = reference["sar_el_uncorrected"]
    result = sel.sar_el("crime ~ inc", columbus, bandwidth=0.3, **PUBLISHED)
    table = result.table()
    found = [*table["estimate"], *table.loc["rho", LIMITS]]
    assert found == pytest.approx([expected[k] for k in ("rho", "sigma2", *LIMITS)], abs=1e-4)
    at = columbus["inc"].min() + np.array([0.3, 0.5]) * np.ptp(columbus["inc"])
    limits = np.array(list(expected["curve"].values()))
    assert result.curve(at)[LIMITS].to_numpy() == pytest.approx(limits, abs=1e-4)


@pytest.mark.parametrize("kind", ["queen", "knn"])
def test_the_published_limits_and_region_solve_their_equations(columbus, kind):
    result = sel.sar_el("crime ~ inc + hoval", columbus, weights=kind, bandwidth=0.3, **PUBLISHED)
    _, weights, smoother = dense_parts(columbus, ["inc", "hoval"], 0.3, False, kind)
    identity = np.eye(49)
    residuals = (identity - smoother) @ columbus["crime"]

    def statistic(rho, variance):
        lag = weights @ np.linalg.inv(identity - rho * weights)
        lag, e = (lag + lag.T) / 2, residuals - rho * weights @ residuals
        score = np.diag(lag) * (e**2 - variance) + 2 * e * (np.tril(lag, -1) @ e)
        return sel.el_statistic(np.column_stack([score, e**2 - variance]))

    table, critical = result.table(0.9), stats.chi2.ppf(0.9, 1)
    rhos, variances = table[LIMITS].to_numpy()
    for rho, variance in zip(rhos, variances, strict=True):
        over_variance = minimize_scalar(lambda v, rho=rho: statistic(rho, v), bounds=variances)
        over_rho = minimize_scalar(lambda r, v=variance: statistic(r, v), bounds=rhos)
        assert [over_variance.fun, over_rho.fun] == pytest.approx([critical] * 2, rel=1e-3)
    for theta in result.joint_region(0.8).to_numpy()[::9]:
        assert statistic(*theta) == pytest.approx(stats.chi2.ppf(0.8, 2), rel=1e-3)
        assert result.statistic(theta) == pytest.approx(statistic(*theta), rel=1e-3)

    rho = table.loc["rho", "estimate"]
    lag = weights @ np.linalg.inv(identity - rho * weights)
    centred = lag - np.trace(lag) / 49 * identity
    reach = np.sqrt(critical / np.trace(centred.T @ centred + centred @ centred))
    normal = table.loc["rho", ["normal_lower", "normal_upper"]].to_numpy()
    assert normal == pytest.approx([rho - reach, rho + reach], abs=1e-4)
    lowest = 1 / np.linalg.eigvals(weights).real.min()
    assert result.settings["rho_range"] == pytest.approx((lowest, 1))


def test_the_corrected_limits_solve_their_equation(columbus):
    result = sel.sar_el("crime ~ inc", columbus, bandwidth=0.25)
    data = columbus.iloc[result.band.design.order]
    _, weights, smoother = dense_parts(data, ["inc"], 0.25)
    identity, demean = np.eye(49), np.eye(49) - 1 / 49
    residuals = (identity - smoother) @ data["crime"]
    node = round(result.parameters.likeliest * 4) / 4
    held, higher = result.parameters.process.rho(np.array([node, node + 1]))
    inverse = np.linalg.inv(identity - held * weights)
    c = demean @ (weights @ inverse + inverse.T @ weights.T) @ demean / 2
    c -= np.trace(c) / 49 * identity

    def effects(rho):
        a = identity - rho * weights
        b = a @ (identity - smoother) @ np.linalg.inv(a)
        return np.array([np.trace(c @ b @ b.T) / np.trace(b @ b.T), np.trace(b @ b.T)])

    def rows(rho):
        bias = (effects(held) + (effects(higher) - effects(held)) * (rho - held) / (higher - held))[
            0
        ]
        e = residuals - rho * weights @ residuals
        own = np.diag(c) * (e**2 - np.mean(e**2)) - bias * e**2
        return np.r_[own + 2 * e * (np.tril(c, -1) @ e), own + 2 * e * (np.triu(c, 1) @ e)]

    (estimate, lower, upper, p_value), (variance, *_) = result.table().to_numpy()
    null = stats.f(1, 48 - np.trace(smoother))
    divisor = 2 * (1 + stats.kurtosis(rows(estimate), fisher=False) / 98)
    found = [null.sf(sel.el_statistic(rows(rho)) / divisor) for rho in (estimate, lower, upper, 0)]
    assert found == pytest.approx([1, 0.05, 0.05, p_value], rel=1e-4)
    e = residuals - estimate * weights @ residuals
    assert variance == pytest.approx(e @ e / effects(held)[1])


def test_the_corrected_curve_is_local_linear_at_half_the_bandwidth(columbus):
    result = sel.sar_el("crime ~ inc + hoval", columbus, bandwidth=0.5)
    _, _, smoother = dense_parts(columbus, ["inc", "hoval"], 0.25)
    expected = smoother @ columbus["crime"]
    assert result.mapped()["estimate"].to_numpy() == pytest.approx(expected, rel=1e-5)
    assert result.curve(columbus)["estimate"].to_numpy() == pytest.approx(expected, rel=1e-5)


def test_each_form_takes_the_bandwidth_with_the_least_criterion(columbus):
    y = columbus["crime"].to_numpy()
    corrected = sel.sar_el("crime ~ inc", columbus)
    published = sel.sar_el("crime ~ inc", columbus, **PUBLISHED)
    for result in (corrected, published):
        assert result.bandwidths()["criterion"].idxmin() == result.settings["bandwidth"]
    x, weights, smoother = dense_parts(columbus, ["inc"], 0.2)
    residuals, trace = y - smoother @ y, np.trace(smoother)

    def deviance(rho):
        a = np.eye(49) - rho * weights
        return 49 * np.log(np.mean((a @ residuals) ** 2)) - 2 * np.linalg.slogdet(a)[1]

    aic = minimize_scalar(deviance, bounds=(-1, 1)).fun + 98 * (trace + 2) / (46 - trace)
    assert corrected.bandwidths().loc[0.2, "criterion"] == pytest.approx(aic, abs=1e-3)
    misses = [
        y[i] - smoother_weights(np.delete(x, i, 0), x[[i]], 0.2, False) @ np.delete(y, i)
        for i in range(49)
    ]
    assert published.bandwidths().loc[0.2, "criterion"] == pytest.approx(np.mean(np.square(misses)))


@pytest.mark.parametrize(
    ("formula", "options"), [("am ~ gini", {}), ("am ~ fracsm", {"coordinates": True})]
)
def test_the_path_for_large_maps_agrees_with_the_dense_one(monkeypatch, formula, options):
    data, found = sel.example("chetty_zones"), []
    for limit in (1000, 0):
        monkeypatch.setattr(design, "DENSE_LIMIT", limit)
        result = sel.sar_el(formula, data, **options)
        parts = [result.table(), result.along(), result.along(simultaneous=True)]
        found.append(np.vstack([part[LIMITS] for part in parts]))
    assert any("binned" in note for note in result.notes)
    assert (np.abs(found[1] - found[0]) / np.diff(found[0])).max() < 0.05


def test_interpolated_limits_are_close_to_exact_ones(monkeypatch):
    data = sel.example("chetty_zones").dropna(subset="am")
    exact = sel.sar_el("am ~ gini", data).curve(data)[LIMITS].to_numpy()
    monkeypatch.setattr(curve, "MAX_EXACT_POINTS", 100)
    gaps = np.abs(sel.sar_el("am ~ gini", data).mapped()[LIMITS].to_numpy() - exact) / np.diff(
        exact
    )
    assert 0 < gaps.max() < 0.05
