import numpy as np
from scipy import stats

from benchmarks.evidence.sar_cells import covers, default_cell, published_cell
from benchmarks.evidence.sar_designs import grid, harder_layouts
from tests.layouts import covers_at_least

COUNT = 250


def hits(share):
    return np.arange(COUNT) < round(share * COUNT)


def test_the_default_covers_where_the_t_interval_and_the_published_form_do_not():
    layout = grid(10)
    cell = default_cell(layout, 0.8, "t(5)", COUNT, COUNT)
    for share in (cell["rho"], *cell["m"], cell["band"]):
        assert covers_at_least(hits(share), 0.95)
    assert cell["rho length"] < 0.5
    assert cell["m length"] < 1.5 * cell["m needed"]

    published = published_cell(layout, 0.8, "t(5)", 100, fixed=True)
    assert published["EL"] < 0.9
    assert published["m"] < 0.7
    t_hits = [
        stats.ttest_1samp(result.sample.outcome, layout.means.mean()).pvalue > 0.05
        for result in layout.replications(0.8, "t(5)", 100)
    ]
    assert np.mean(t_hits) < 0.7


def test_confidence_regions_are_right_at_once_and_decide_something():
    layout, right, decided, held = harder_layouts()[0], [], [], []
    for result in layout.replications(0.5, "normal", 60):
        verdicts = result.exceedance(0.0).to_numpy()
        truth = np.where(layout.means > 0, "above", "below")
        right.append(((verdicts == truth) | (verdicts == "cannot tell")).all())
        decided.append(np.mean(verdicts != "cannot tell"))
        held.append(covers(result.table().loc["rho", ["lower", "upper"]].to_numpy(), 0.5))
    assert covers_at_least(right, 0.95)
    assert covers_at_least(held, 0.95)
    assert np.mean(decided) > 0.4
