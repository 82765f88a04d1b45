"""On random formulas, the model is what an independent reading gives, or we refuse or warn."""

import operator
import re

import numpy as np
import pandas as pd
import patsy
from hypothesis import given, settings, strategies as st

from spatialel.core.errors import InputError
from spatialel.model.sample import build_sample
from tests.layouts import points

RNG = np.random.default_rng(0)
COLUMNS = {name: RNG.random(60) + 0.5 for name in "yabc"}
COLUMNS |= {"k": RNG.integers(3, size=60), "g": RNG.choice(list("pq"), 60).astype(object)}
DATA = points(RNG.random((60, 2)), **COLUMNS)

# Each operator with its precedence in R, and its meaning.
ARITHMETIC = {
    "|": (1, lambda a, b: (a != 0) | (b != 0)),
    "&": (2, lambda a, b: (a != 0) & (b != 0)),
    ">": (3, operator.gt),
    "+": (4, operator.add),
    "-": (4, operator.sub),
    "*": (5, operator.mul),
    "/": (5, operator.truediv),
    "^": (6, operator.pow),
}


def trees(leaves, operators):
    return st.recursive(
        st.sampled_from(leaves),
        lambda part: st.tuples(st.sampled_from(operators), part, part),
        max_leaves=6,
    )


def written(tree, context=0):
    """The tree with only the brackets that R needs."""
    if isinstance(tree, str):
        return tree
    symbol, left, right = tree
    rank = ARITHMETIC[symbol][0]
    text = written(left, rank + (symbol in "^>")) + symbol + written(right, rank + (symbol != "^"))
    return f"({text})" if rank < context else text


def computed(tree):
    if isinstance(tree, str):
        return COLUMNS[tree] if tree in COLUMNS else np.full(60, float(tree))
    left, right = map(computed, tree[1:])
    with np.errstate(all="ignore"):
        value = ARITHMETIC[tree[0]][1](left, right).astype(float)
    return np.where(np.isfinite(value + left + right), value, np.nan)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(trees(["a", "b", "c", "2", "1.1"], list(ARITHMETIC)), st.booleans())
def test_arithmetic_on_either_side_is_rs(tree, on_the_left):
    text, expected = written(tree), computed(tree)
    if not (np.isfinite(expected).all() and 1e-9 < np.ptp(expected) < 1e30):
        return
    if on_the_left:
        found = build_sample(f"({text}) ~ y" if "|" in text else f"{text} ~ y", DATA).outcome
    else:
        found = build_sample(f"y ~ I({text})", DATA).regressors[:, 1]
    np.testing.assert_allclose(found, expected)


def bracketed(tree):
    if isinstance(tree, str):
        return tree
    symbol, left, right = tree
    if symbol == "**":
        return f"({bracketed(left)})**2"
    return f"({bracketed(left)} {symbol} {bracketed(right)})"


def same_span(first, second):
    return len({np.linalg.matrix_rank(m) for m in (first, second, np.c_[first, second])}) == 1


TERMS = trees(["a", "b", "c", "np.log(c)", "C(k)", "g"], [*"+++-**::/", "**"])


@settings(max_examples=120, derandomize=True, deadline=None)
@given(TERMS, st.sampled_from(["", "", "", " - 1", " + 0", " + 2", " * 2"]))
def test_terms_are_patsys_and_none_is_dropped_in_silence(tree, ending):
    terms = bracketed(tree) + ending
    try:
        sample = build_sample(f"y ~ {terms}", DATA)
    except InputError as reason:
        # Only arithmetic, or a formula that leaves no term, is refused.
        assert re.search(r"write I\(|no coefficient", str(reason))
        return
    assert same_span(sample.regressors, patsy.dmatrix(terms, pd.DataFrame(COLUMNS)))
    if any(note.is_warning for note in sample.notes) or "-" in terms:
        return
    assert set(re.findall(r"\b[abckg]\b", terms)) == set(sample.formula.regressors.used)
