"""What a result says must be true of its numbers."""

import pytest

import spatialel as sel


@pytest.fixture(scope="module")
def data():
    columbus = sel.example("columbus")
    return columbus.assign(year=1987 + columbus["crime"] / 100)


@pytest.mark.parametrize("method", [sel.scpc, sel.block_el])
def test_a_narrow_interval_far_from_zero_keeps_its_width(method, data):
    result = method("year ~ 1", data)
    lower, upper = (f"{result.table()[side].iloc[0]:,.2f}" for side in ("lower", "upper"))
    assert lower != upper
    assert f"is 1,987.35, and lies between {lower} and {upper} with" in result.summary()
    for printed in (repr(result), result._repr_html_()):
        assert printed.count(lower) == printed.count(upper) == 2


def test_the_value_compared_with_is_not_rounded_away(data):
    assert "above 1,987.35 in" in sel.sar_el("year ~ inc", data, threshold=1987.35).summary()
    assert "1,987.35" in sel.penalized_el(data, 1987.35, variables="year").summary()
    assert "1,987.35" in sel.by_region("year ~ 1", data, "cp").summary()


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("crime ~ inc + hoval", {"constraint": "hoval = -0.3"}, "the coefficient of inc is"),
        ("crime ~ inc", {"constraint": "inc = -2"}, "the intercept is"),
        ("crime ~ 1", {"constraint": "Intercept = 35"}, "fixes every parameter"),
        ("crime ~ 1", {"estimate": "variance", "constraint": "variance = 270"}, "crime at 270."),
        ("crime ~ inc + hoval", {"derived": "inc - hoval"}, "of 2 coefficients"),
        ("crime ~ 1", {"derived": "log(Intercept)"}, "the mean is 35.13"),
    ],
)
def test_only_free_coefficients_are_findings(data, formula, options, words):
    assert words in sel.block_el(formula, data, calibration="chi2", **options).summary()


def test_a_single_region_is_not_one_of_many(data):
    result = sel.by_region("crime ~ 1", data.assign(all="city"), "all")
    assert result.summary().endswith("in the one region analysed.")
