import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

import spatialel as sel
from benchmarks.evidence.silent_misses import by_region, penalized_el
from spatialel.methods.by_region.skew import Shape, growths
from spatialel.methods.long_tails import discounted, skewness, stretched
from tests.layouts import benchmark_fields, covers_at_least, points


def test_the_stretch_gives_wilsons_upper_limit_for_a_rare_event():
    values = (np.arange(5000) < 6).astype(float)
    margin, growth = 1.959964 * values.std() / 5000**0.5, skewness(values) / values.std()
    reach = stretched(margin, growth)
    wilson = proportion_confint(6, 5000, method="wilson")[1]
    assert values.mean() + reach == pytest.approx(wilson, rel=1e-3)
    assert discounted(reach, growth) == pytest.approx(margin)
    assert stretched([margin, np.inf], -growth).tolist() == [margin, np.inf]


@pytest.mark.parametrize(("subject", "size"), [(by_region, 6), (penalized_el, 20)])
def test_a_lognormal_outcome_is_warned_of_and_mended(subject, size):
    missed, warned, still = np.transpose(
        list(subject.runs("uniform 200", size, "lognormal", 0.03, 25))
    )
    assert warned.mean() > 0.9 and missed.sum() > still.sum()
    assert covers_at_least(1 - still, 0.95)
    assert sum(run.warned for run in subject.runs("uniform 200", size, "normal", 0.03, 10)) <= 1


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "analyse",
    [
        lambda data, at, **more: sel.by_region("y ~ 1", data, "half", reference=at, **more),
        lambda data, at, **more: sel.penalized_el(data, at, variables="y", blocks=16, **more),
    ],
)
def test_only_the_tails_limit_moves_and_the_p_value_follows(analyse, sign):
    rng = np.random.default_rng(2)
    xy = rng.uniform(size=(200, 2))
    data = points(xy, y=sign * np.exp(benchmark_fields(xy, 0.03, 1, rng)[0]), half=xy[:, 0] > 0.5)
    short, long = ["lower", "upper"][::sign]
    warned = analyse(data, 0)
    [note] = [note for note in warned.remarks if note.code == "skewed"]
    mended = analyse(data, 0, **note.remedy.arguments)
    assert "skewed" not in mended.to_dict()["warnings"]
    plain, table = warned.table(), mended.table()
    pd.testing.assert_series_equal(plain[short], table[short])
    assert (sign * (table[long] - plain[long]) > 0).all()
    at_limit = analyse(data, table[long].iloc[0], long_tails=True).table()
    assert at_limit["p_value"].iloc[0] == pytest.approx(0.05, abs=1e-3)


def test_penalized_el_checks_up_on_a_frame_made_in_python():
    rng = np.random.default_rng(0)
    values = np.where(np.arange(60) < 3, -9999, rng.uniform(size=60))
    data = points(rng.uniform(size=(60, 2)), y=values)
    for result in (sel.penalized_el(data, variables="y"), sel.penalized_el(data[["y"]])):
        assert "likely_missing_code" in result.to_dict()["warnings"]


def test_a_region_that_missed_the_tail_borrows_the_others_skew():
    even, skewed = np.linspace(-1, 1, 50), np.exp(np.linspace(-3, 3, 50))
    shapes = [Shape(values - values.mean(), 1.0, 1.0) for values in (even, skewed)]
    pooled = stats.skew(np.concatenate([shape.residuals for shape in shapes]))
    assert growths(shapes)[0][1] == pytest.approx(pooled) and pooled > 1
