import re

import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from hypothesis import given, settings, strategies as st

from spatialel.core.errors import InputError
from spatialel.core.notes import Notes
from spatialel.model.formula.parsing import build_formula
from spatialel.model.sample import build_sample
from tests.layouts import points

RNG = np.random.default_rng(0)
DATA = points(
    RNG.random((40, 2)),
    y=RNG.normal(size=40),
    a=RNG.random(40) + 0.5,
    b=RNG.normal(size=40),
    k=RNG.integers(3, size=40),
    g=RNG.choice(list("pqr"), 40).astype(object),
)


@pytest.mark.parametrize(
    "terms",
    [
        "1",
        "a + b",
        "0 + a",
        "a * g",
        "g - 1",
        "g / a",
        "(a + b + k)**2",
        "np.log(a) + I(b ** 2)",
        "C(k) + a:C(k)",
        "C(g, contr.treatment('q'))",
        "center(a) + scale(b)",
        "poly(a, 3)",
    ],
)
def test_columns_and_names_are_formulaics(terms):
    expected = model_matrix(terms, pd.DataFrame(DATA.drop(columns="geometry")))
    sample = build_sample(f"y ~ {terms}", DATA)
    assert sample.terms == tuple(expected.columns)
    np.testing.assert_allclose(sample.regressors, expected)


def test_a_caret_is_a_power_and_never_silently_dropped():
    np.testing.assert_allclose(
        build_sample("y ~ I(a^2 + 1)", DATA).regressors[:, 1], DATA["a"] ** 2 + 1
    )
    with pytest.raises(InputError, match=r"write I\(x\*\*2\)"):
        build_sample("y ~ a + a^2", DATA)


@pytest.mark.parametrize(
    "term",
    [
        "open('{file}', 'w')",
        "I(open('{file}', 'w'))",
        "{{open('{file}', 'w')}}",
        "a.to_csv('{file}')",
        "I(a).to_csv('{file}')",
        "np.save('{file}', a)",
        "__import__('pathlib').Path('{file}').touch()",
        "C(a, [open('{file}', 'w') for b in 'x'])",
        "log(a, out=open('{file}', 'w'))",
        "I((lambda: open('{file}', 'w'))())",
        'I(f\'{{open("{file}", "w")}}\')',
        "a | open('{file}', 'w')",
        "a | b ~ open('{file}', 'w')",
    ],
)
def test_a_formula_cannot_run_python(term, tmp_path):
    formula = "y ~ " + term.format(file=(tmp_path / "made").as_posix())
    with pytest.raises(InputError):
        build_sample(formula, DATA, effects=True, instruments=True)
    assert list(tmp_path.iterdir()) == []


ODD_NAMES = ["my col", "1", "1990", "a+b", "it's", 'say "x"', "`", "class", "log", "C", "np", "x.y"]
ODD_NAMES += [
    "Intercept",
    "True",
    "{0}",
    "a|b",
    "y ~ x",
    "two\nlines",
    " pad ",
    "आय",
    "收入",
    "\\1",
]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_any_column_name_works_in_any_role(name):
    formula = build_formula("y", [name])
    sample = build_sample(formula, DATA.rename(columns={"a": name}))
    np.testing.assert_array_equal(sample.regressors, np.c_[np.ones(40), DATA["a"]])
    assert sample.terms == ("Intercept", "`Intercept`" if name == "Intercept" else name)
    assert build_sample(formula, DATA.rename(columns={"g": name})).terms[2].endswith("[T.r]")
    outcome = build_sample(build_formula(name), DATA.rename(columns={"a": name})).outcome
    np.testing.assert_array_equal(outcome, DATA["a"])
    absorbing = build_formula("y", ["a"], [name])
    assert build_sample(absorbing, DATA.rename(columns={"g": name}), effects=True).effects


def test_capitals_and_spaces_may_differ_if_only_one_column_fits():
    shouted = DATA.rename(columns={"y": "Y", "a": "Pc College", "g": "G"})
    sample = build_sample("y ~ pc_college", shouted, also=["g"])
    assert sample.terms == ("Intercept", "pc_college")
    assert "Took 'pc_college' to mean the column 'Pc College'." in Notes(sample.notes).texts()
    assert "y" not in shouted
    with pytest.raises(InputError, match="no column 'pc_college'"):
        build_sample("Y ~ pc_college", shouted.assign(PC_COLLEGE=1))


def test_a_column_named_like_a_term_is_not_mistaken_for_it():
    with pytest.raises(InputError, match=r"both be named 'log\(a\)'"):
        build_sample("y ~ log(a) + `log(a)`", DATA.rename(columns={"b": "log(a)"}))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ " + "a + " * 2000 + "a", "limit of 5,000 characters"),
        ("y ~ " + "(" * 30 + "a" + ")" * 30, "limit of 20"),
        ("y ~ " + "*".join(f"I(a+{i})" for i in range(40)), "limit of 500 terms"),
        ("y ~ (a + b + k)**99999", "limit of 500 terms"),
        ("y ~ C(a):C(b)", "over 500 columns"),
        ("y ~ poly(a, 100000)", "from 1 to 10"),
        ("y ~ I(a * 9**9**9**9)", "Too few rows"),
        ("y ~ I(g * 9999999999)", "needs numbers"),
        ("y ~ I(" + "a+" * 2000 + "a)", "too many steps|Cannot read"),
        ("", "Write the formula"),
        ("y + a", "Write the formula"),
        ("log(y) + log(a)", "Write the formula"),
        ("y ~", "Write the formula"),
        ("y ~ a ~ b", "Write the formula"),
        ("y ~ a |", "Write the formula"),
        ("y ~ a | b ~ k | g", "Write the formula"),
        ("y:a ~ b", "one outcome"),
        ("poly(y, 2) ~ b", "one outcome"),
        ("y ~ a - b", r"write I\(a - b\)"),
        ("y ~ k + log(a) - b + g", r"write I\(log\(a\) - b\)"),
        ("y ~ -a", r"write I\(-a\)"),
        ("y ~ a/100", r"write I\(a / 100\)"),
        ("y ~ b*(a - 1)", r"write I\(a - 1\)"),
        ("y ~ a:0", "A number is not a term"),
        ("y ~ (a*b)**2", "changes nothing"),
        ("y ~ (a > 1)", r"inside I\(\)"),
        ("y ~ I(0 < a < 1)", "two things at a time"),
        ("y ~ I(g == 1 | a > 1)", "compares text with a number"),
        ("y ~ a + (1 | g)", "Random effects"),
        ("y ~ .", r"dot.*not supported.*a \+ b \+ k \+ g"),
        ("y ~ bs(a)", "no function 'bs'"),
        ("y ~ center(a, b)", r"write it as center\(a\)"),
        ("y ~ i(k, g)", "column of numbers"),
        ("y ~ i(k, a, ref=7)", "7 is not among 0, 1, 2"),
        ("y ~ L.a", "no lags"),
        ("y ~ a | b", "'b' was read as a fixed effect.*endogenous ~ b"),
        ("y ~ 1 | a ~ b - 1", "Both stages"),
        ("y ~ a | k[g]", "trend 'g' must be one column of numbers"),
        ("y ~ a + exposure(a)", "needs a Poisson"),
        ("y ~ 0", "no coefficient"),
        ("y ~ 1 | g", "no coefficient"),
        ("y ~ (a", "Cannot read"),
        ("y ~ a | log(k)", "columns of fixed effects"),
        ("y ~ a | a ~ b", "two roles"),
        ("y ~ a + aa", "no column 'aa'. Did you mean 'a'"),
        (None, "must be text"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_formulas_are_refused_with_the_reason(formula, message):
    with pytest.raises(InputError, match=message):
        build_sample(formula, DATA, effects=True, instruments=True)


@pytest.mark.parametrize(
    ("left", "expected"),
    [
        ("y - b", DATA.y - DATA.b),
        ("y + b", DATA.y + DATA.b),
        ("-y", -DATA.y),
        ("100 * log(a) - y / a", 100 * np.log(DATA.a) - DATA.y / DATA.a),
        ("(y + 1)^2", (DATA.y + 1) ** 2),
        ("y > 0 & k != 1", (DATA.y > 0) & (DATA.k != 1)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_left_side_is_arithmetic(left, expected):
    sample = build_sample(f"{left} ~ a", DATA)
    np.testing.assert_allclose(sample.outcome, expected)
    assert sample.outcome_name.replace(" ", "") == left.replace(" ", "")
    assert [note.code for note in sample.notes] == (["outcome_is_sum"] if left == "y + b" else [])


@pytest.mark.parametrize(
    ("terms", "advice"),
    [
        ("a/b", "I(a / b)"),
        ("log(a)/(b + k)", "I(log(a) / (b + k))"),
        ("a + a*a", "I(a**2)"),
        ("a:b:a", "I(a**2)"),
        ("g/a", None),
        ("g*g + a*b", None),
    ],
)
def test_operators_that_look_like_arithmetic_on_numbers_warn(terms, advice):
    warnings = [note.text() for note in build_sample(f"y ~ {terms}", DATA).notes if note.is_warning]
    assert [text.endswith(f"write {advice}.") for text in warnings] == ([True] if advice else [])


@pytest.mark.parametrize(
    ("habit", "ours"),
    [
        ("factor(k)", "C(k)"),
        ("as.factor(k)", "C(k)"),
        ("relevel(factor(k), ref=2)", "C(k, 1)"),
        ("relevel(factor(k), ref='2')", "C(k, 2)"),
        ("i(k, ref=0)", "C(k)"),
        ("ln(a) + asinh(b)", "log(a) + arcsinh(b)"),
        ("log(a, 10)", "log10(a)"),
        ("ifelse(b > 0, a, 0)", "I((b > 0) * a)"),
        ("I(g %in% c('p', 'r'))", "I(g != 'q')"),
        ("as.numeric(k == 1)", "I(k == 1)"),
        ("poly(a, b, degree=2, raw=TRUE)", "a + I(a**2) + b + I(a * b) + I(b**2)"),
    ],
)
def test_rs_habits_work(habit, ours):
    found, expected = (build_sample(f"y ~ {terms}", DATA).regressors for terms in (habit, ours))
    np.testing.assert_allclose(found, expected)


def test_an_orthogonal_surface_spans_the_plain_one():
    plain, orthogonal = (
        build_sample(f"y ~ poly(a, b, 3, {raw})", DATA).regressors for raw in (True, False)
    )
    assert np.linalg.matrix_rank(np.c_[plain, orthogonal]) == orthogonal.shape[1] == 10


@pytest.mark.parametrize(
    ("stata", "ours"),
    [
        ("y ~ a + i.k", "y ~ a + C(k)"),
        ("y ~ c.a##c.a", "y ~ a + I(a**2)"),
        ("y ~ ib2.k##c.a + g#k", "y ~ C(k, 2)*a + C(g):C(k)"),
        ("y a i.k", "y ~ a + C(k)"),
    ],
)
def test_statas_habits_get_their_replacement(stata, ours):
    with pytest.raises(InputError, match=re.escape(f'Write "{ours}"')):
        build_sample(stata, DATA)


def test_a_column_may_have_a_name_like_statas_notation():
    named = DATA.rename(columns={"a": "i.k", "b": "L.y"})
    assert build_sample("y ~ i.k + L.y", named).terms == ("Intercept", "i.k", "L.y")


def test_parts_are_refused_unless_the_method_asks_for_them():
    with pytest.raises(InputError, match="cannot absorb"):
        build_sample("y ~ a | g", DATA)
    with pytest.raises(InputError, match="cannot use instruments"):
        build_sample("y ~ 1 | a ~ b", DATA, effects=True)


PIECES = [*"abgk+-*/:^()|~`'01{}[].,=<% ", "**", "log(", "C(", "I(", "poly(", "scale(", "2.5"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=9))
def test_any_text_gives_finite_columns_or_an_input_error(pieces):
    try:
        sample = build_sample("y ~ " + "".join(pieces), DATA, effects=True, instruments=True)
    except InputError:
        return
    assert np.isfinite(sample.regressors).all()
