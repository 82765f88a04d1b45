"""Logic with missing values, dates and text, against SQLite and the values that R gives."""

import sqlite3

import numpy as np
import pandas as pd
import pytest

import spatialel as sel
from spatialel.model.formula.parts import expression_values

DAYS = pd.date_range("2019-10-25", periods=40, freq="9D")


def gappy(rng, values, dtype=None):
    return pd.Series(values, dtype=dtype).mask(rng.random(len(values)) < 0.25)


def number(rng, depth):
    """A random expression as R and as SQL write it, and its rank in R's precedence."""
    kind = rng.integers(6) if depth else 0
    if kind == 0:
        year, month = (f"CAST(strftime('%{part}', iso) AS INT)" for part in "Ym")
        leaves = {"a": "a", "b": "b", "3": "3", "year(day)": year, "month(us)": month}
        leaf = rng.choice(list(leaves))
        return leaf, leaves[leaf], 9
    left, right = number(rng, depth - 1), number(rng, depth - 1)
    if kind == 1:
        return f"coalesce({left[0]} + a, {right[0]})", f"coalesce({left[1]} + a, {right[1]})", 9
    if kind == 2:
        test = condition(rng, depth - 1)
        sql = f"CASE {test[1]} WHEN 1 THEN {left[1]} WHEN 0 THEN {right[1]} END"
        return f"ifelse({test[0]}, {left[0]}, {right[0]})", sql, 9
    if kind == 3:
        symbol, sql = [("%%", "%"), ("%/%", "/")][rng.integers(2)]
        return f"{tight(left, 7)} {symbol} 4", f"({left[1]} {sql} 4)", 7
    return binary(left, right, *[("+", "+", 5), ("*", "*", 6)][kind - 4])


def condition(rng, depth):
    kind = rng.integers(7) if depth else rng.integers(2)
    test = rng.choice(["<", "<=", "==", "!=", ">"])
    if kind == 0:
        leaves = {"urban": "urban", "is.na(b)": "(b IS NULL)", "(urban == TRUE)": "urban"}
        leaves["(g %in% c('p', 'q'))"] = "coalesce(g IN ('p', 'q'), 0)"
        leaf = rng.choice(list(leaves))
        return leaf, leaves[leaf], 9
    if kind == 1:
        day, column = DAYS[rng.integers(40)], rng.choice(["day", "us", "iso"])
        written = f"{day:%m/%d/%Y}" if column == "us" else f"{day:%Y-%m-%d}"
        return f"{column} {test} '{written}'", f"(iso {test} '{day:%Y-%m-%d}')", 4
    if kind == 2:
        return binary((*number(rng, depth - 1),), ("(a + b)", "(a + b)", 9), test, test, 4)
    if kind == 3:
        inner = number(rng, depth - 1)
        sql = f"(a * coalesce({inner[1]} + 0 * b IN (1, 2), 0) > 1)"
        return f"a * ({inner[0]} + 0 * b) %in% c(1, 2) > 1", sql, 4
    left, right = condition(rng, depth - 1), condition(rng, depth - 1)
    if kind == 4:
        return f"!{tight(left, 3)}", f"(NOT {left[1]})", 3
    return binary(left, right, *[("|", "OR", 1), ("&", "AND", 2)][kind - 5])


def tight(part, rank):
    return part[0] if part[2] >= rank else f"({part[0]})"


def binary(left, right, symbol, sql, rank):
    code = f"{tight(left, rank)} {symbol} {tight(right, rank + 1)}"
    return code, f"({left[1]} {sql} {right[1]})", rank


def test_random_conditions_are_what_sqlite_makes_of_them():
    rng = np.random.default_rng(0)
    days = gappy(rng, DAYS)
    table = pd.DataFrame({name: gappy(rng, rng.integers(6, size=40)) for name in "ab"}).assign(
        urban=gappy(rng, rng.random(40) < 0.5, "boolean"),
        g=gappy(rng, rng.choice(list("pqr"), 40)),
        day=days,
        iso=days.dt.strftime("%Y-%m-%d"),
        us=days.dt.strftime("%m/%d/%Y").str.lstrip("0"),
    )
    database = sqlite3.connect(":memory:")
    table.astype({"a": "Int64", "b": "Int64"}).to_sql("t", database)
    for _ in range(250):
        code, sql, _ = condition(rng, 3)
        expected = np.array(database.execute(f"SELECT {sql} FROM t").fetchall(), dtype=float)
        np.testing.assert_array_equal(expression_values(code, table), expected[:, 0], code)
    database.close()


TABLE = pd.DataFrame(
    {
        "year": [1991, 2005, 2020],
        "k": [1, 3, np.nan],
        "urban": pd.Series([True, None, False], dtype=object),
        "area": ["01001 Town A", "3500100", None],
        "first": ["3/1/2020", "10/1/2019", "4/1/2020"],
        "mixed": ["3/25/2020", "soon", "1/2/2020"],
        "month": ["Apr", "Jan", "Dec"],
        "school": ["2010-11", "2012-13", "2009-10"],
        "time": pd.to_datetime(["2020-03-01 00:30", "2020-02-29 23:30", None]).tz_localize("CET"),
    }
)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("10 * year %/% 10", [1990, 2000, 2020]),
        ("10 * year // 10", [1991, 2005, 2020]),
        ("2 * -year %% 7 ^ 2 - 1", [35, 7, 75]),
        ("year * k %in% c(1, 2)", [1991, 0, 0]),
        ("k %in% c(3, NA)", [0, 1, 1]),
        ("urban == TRUE", [1, np.nan, 0]),
        ("ifelse(missing(k), 0, k)", [1, 3, 0]),
        ("ifelse(k > 1, NA, year)", [1991, np.nan, np.nan]),
        ("word(area, 1)", ["01001", "3500100", np.nan]),
        ("word(area, -1, sep='Town')", ["A", "3500100", np.nan]),
        ("substr(area, 1, nchar(area) - 1)", ["01001 Town ", "350010", np.nan]),
        ("as.numeric(area) %/% 10", [np.nan, 350010, np.nan]),
        ("paste0(year, '-', zfill(k, 2))", ["1991-01", "2005-03", np.nan]),
        ("first >= '3/1/2020'", [1, 0, 1]),
        ("first >= '2020'", [1, 0, 1]),
        ("year(first)", [2020, 2019, 2020]),
        ("quarter(as.Date(first, '%m/%d/%Y'))", [1, 4, 2]),
        ("as.Date(mixed, '%m/%d/%Y') - as.Date('2020-01-01')", [84, np.nan, 1]),
        ("time >= '2020-03-01'", [1, 0, np.nan]),
        ("month > 'Mar'", [1, 0, 1]),
        ("school >= '2010-11'", [1, 1, 0]),
    ],
)
def test_an_expression_has_its_known_value(expression, expected):
    np.testing.assert_equal(expression_values(expression, TABLE).tolist(), expected)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("month(first)", "month or the day first"),
        ("first >= '2020-02-01'", "month or the day first"),
        ("time >= '3/1/2020'", "month or the day first"),
        ("mixed >= '3/1/2020'", "'soon' is no date"),
        ("time > 2020", "date with a number"),
        ("k == NA", "is.na"),
        ("relevel(factor(year), ref=2005)", "level's place"),
        ("zfill(k, 1e9)", "from 1 to 1,000"),
    ],
)
def test_a_doubtful_expression_is_refused(expression, message):
    with pytest.raises(sel.InputError, match=message):
        expression_values(expression, TABLE)


def test_a_computed_column_can_hold_dates():
    dated = sel.add_column(TABLE, "day", "as.Date(first, '%m/%d/%Y')")
    assert sel.keep_rows(dated, "day < '2020-03-15'")["year"].tolist() == [1991, 2005]


def test_a_method_of_one_column_takes_any_expression(columbus):
    ratio = columbus.assign(ratio=columbus["hoval"] / columbus["inc"])
    found, expected = sel.local_moran("hoval/inc", columbus), sel.local_moran("ratio", ratio)
    pd.testing.assert_frame_equal(found.frame(0.95), expected.frame(0.95))
