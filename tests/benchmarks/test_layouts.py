import pytest
from scipy import stats

import spatialel as sel
from benchmarks.evidence import layouts
from benchmarks.evidence.designs import design


@pytest.fixture(scope="module")
def cells():
    return layouts.measure(["us_income"], ["independent", "exponential"], replications=20)


def test_the_section_reports_every_cell_and_the_bar(cells):
    text = layouts.describe(cells)
    assert len(cells) == 5 * 3 * 5
    assert "none of the 30 cells" in text
    assert "**Met**" in text
    assert "us_income (n = 48)" in text


def test_a_cell_that_misses_the_bar_is_named(cells):
    cell = cells.eval("method == 'scpc' and design == 'mean' and errors == 'independent'")
    missed = cells.copy()
    missed.loc[cell, ["coverage", "p_value", "relative_length"]] = 0.9, 1e-9, 1.4
    text = layouts.describe(missed)
    assert "**Not met** in SCPC at 90.0% (us_income, mean, independent)." in text
    assert "**1.400, over**" in text


def test_the_exact_coverage_is_the_simulated_one():
    exact = layouts.exact_coverage("us_income", "trend")
    formula, data = design("us_income", "trend")
    table = sel.coverage(formula, data, terms="x", replications=2000).table()
    hits = round(2000 * table.set_index("method").loc["scpc", "coverage"])
    assert stats.binomtest(hits, 2000, exact[0]).pvalue > 0.001
    assert layouts.exact_coverage("us_income", "mean")[0] == pytest.approx(0.95)
