from itertools import product

import numpy as np
import pytest

from spatialel.numerics.el.high_precision import high_precision, plug_in


def standardised(rows):
    centred = rows - rows.mean(axis=0)
    return centred @ np.linalg.inv(np.linalg.cholesky(np.cov(rows.T, ddof=0))).T


def half_bartlett_factor(rows):
    z = standardised(rows)
    third = np.einsum("ni,nk,nl->ikl", z, z, z) / len(z)
    return (np.mean((z**2).sum(axis=1) ** 2) / 2 - (third**2).sum() / 3) / (2 * z.shape[1])


def literal(rows, places):
    """Equations 12 to 14 term by term, with the factor ⅓ on t_1a and 1/q once."""
    z, e = standardised(rows), np.einsum
    size, q = z.shape
    apart = np.abs(places[:, None] - places).max(axis=2)
    one, two = 1.0 * (apart <= 1), 1.0 * (apart <= 2)
    a = e("ar,ak,al->rkl", z, z, z) / size
    p = e("ab,ar,ak,bl->rkl", one, z, z, z) / size
    triple = e("ab,ac,bc,ai,bk,cl->ikl", one, one, one, z, z, z, optimize=True) / size
    two_two = e("ab,ar,ak,bl,bm->rklm", two, z, z, z, z) / size
    three_one = e("ab,ar,ak,al,bm->rklm", two, z, z, z, z) / size
    four = e("ar,ak,al,am->rklm", z, z, z, z) / size
    t1a = e("ikl,ikl", a, triple) / 3
    t1b = 3 / 8 * e("ikl,lki", p, p) - 5 / 6 * (e("ikl,ikl", a, p) + e("ikl,kli", a, p))
    t1b += 8 / 9 * e("ikl,ikl", a, a)
    t1c = e("ikl,ilk", a, p) / 4 - 2 / 3 * e("ikl,ikl", a, p) + 2 / 9 * e("ikl,ikl", a, a)
    t2a = 3 / 8 * e("ill,ikk", p, p) - 5 / 12 * (e("iik,kll", a, p) + e("kll,iki", a, p))
    t2a += 4 / 9 * e("iil,lkk", a, a)
    t2b = e("ikk,ill", p, p) / 4 - e("ikk,ill", a, p) / 3 + e("ikk,ill", a, a) / 9
    t3a = -e("ikki", two_two) / 2
    t3b = 3 / 8 * e("ikik", two_two) + e("iill", three_one) - 3 / 4 * e("iikk", four)
    t3c = e("ikik", two_two) / 4
    return (2 * (t1a + t1b + t2a + t3a + t3b) + t1c + t2b + t3c) / (2 * q)


def test_equals_half_the_bartlett_factor_for_independent_rows():
    rows = np.random.default_rng(0).exponential(size=(200, 3))
    assert plug_in(rows[None], None)[0] == pytest.approx(half_bartlett_factor(rows))


def test_neighbors_add_nothing_in_the_limit_of_independent_data():
    rows = np.random.default_rng(1).uniform(size=(100_000, 2)) ** 2
    places = np.outer(np.arange(len(rows)), [1, 0])
    assert plug_in(rows[None], places)[0] == pytest.approx(half_bartlett_factor(rows), abs=0.1)


@pytest.mark.parametrize("shape", [(15, 1), (5, 4), (1, 12)])
def test_matches_the_formula_term_by_term(shape):
    places = np.delete(list(product(*map(range, shape))), 6, axis=0)
    rows = np.random.default_rng(2).exponential(size=(len(places), 2))
    assert plug_in(rows[None], places)[0] == pytest.approx(literal(rows, places))


def test_bias_is_corrected_only_when_it_exceeds_its_standard_error():
    rows = np.random.default_rng(3).normal(size=(400, 1))
    assert high_precision(rows, None, 0) == plug_in(rows[None], None)[0]
    # Resampling breaks up a trend, so the resampled values lie far below the plug-in one.
    trend, places = np.sort(rows, axis=0), np.outer(np.arange(400), [1, 0])
    assert high_precision(trend, places, 0) > 1.5 * plug_in(trend[None], places)[0] > 0
