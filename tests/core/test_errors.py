"""A wrong argument is an InputError, whatever its type."""

import math

import numpy as np
import pandas as pd
import pytest

import spatialel as sel
from spatialel.core.errors import as_number, check_flags


@pytest.mark.parametrize("value", [True, "1", None, [1], math.inf, 10**400, 1j])
def test_only_finite_numbers_are_numbers(value):
    assert math.isnan(as_number(value))


def test_numpy_scalars_are_ordinary_values():
    assert as_number(np.float32(0.5)) == 0.5
    check_flags(strict=np.True_)
    for value in (1, np.int64(1), np.array([True]), pd.Series([True])):
        with pytest.raises(sel.InputError, match="strict must be True or False"):
            check_flags(strict=value)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda d: sel.scpc("crime ~ inc", d).sensitivity(terms=3), "term"),
        (lambda d: sel.block_el("crime ~ inc", d, estimate=np.arange(2)), "estimate"),
        (lambda d: sel.Windows(side=True), "side"),
        (lambda d: sel.sar_el("crime ~ inc", d, bandwidth=10**400), "bandwidth"),
        (lambda d: sel.sar_el("crime ~ inc", d, threshold=True), "threshold"),
        (lambda d: sel.sar_el("crime ~ inc", d, corrected=False).statistic([[1], 2]), "theta"),
        (lambda d: sel.penalized_el(d[["crime", "inc"]], blocks=np.arange(49)), "blocks"),
        (lambda d: sel.penalized_el(d, variables="crime").notes_at("high"), "level"),
        (lambda d: sel.coverage("crime ~ inc", d, weights="hoval"), "neighbours"),
    ],
)
def test_a_wrong_argument_is_named(call, named):
    with pytest.raises(sel.InputError, match=named):
        call(sel.example("columbus"))


def test_growth_counts_the_periods_that_were_given():
    with pytest.raises(sel.InputError, match=r"Too few periods: 1\..*at least 4"):
        sel.penalized_el(sel.example("us_income"), periods=["inc2005"], growth=True)


def test_a_long_table_with_no_key_named_keeps_its_rows():
    counties = sel.example("georgia")
    long = pd.DataFrame(
        {"county": counties["fips"].repeat(3).to_numpy(), "rate": [0.1, 0.2, 0.3] * 159}
    )
    assert sel.join(counties, long)["rate"].tolist() == long["rate"].tolist()
