import csv
import io
import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

from spatialel.core.notes import Note, Remedy
from spatialel.exports.latex import escape
from spatialel.exports.tables import csv_table, latex_table, markdown_table, rounded_columns
from tests.exports.made_up import AWKWARD, made_up


def first_row(result):
    return [column.cells[0] for column in rounded_columns(result, 0.95)][1:]


def test_csv_keeps_every_digit_and_infinite_limits():
    result = made_up(estimate=1 / 3, lower=-np.inf, upper=np.inf, p_value=np.nan)
    text = io.StringIO(csv_table(result, 0.95))
    back = pd.read_csv(text, index_col="term")
    pd.testing.assert_frame_equal(back, result.table(), check_exact=True)


def test_no_text_in_a_csv_starts_a_formula():
    text = csv_table(made_up(AWKWARD, **{"=heading": AWKWARD}), 0.95)
    assert text.startswith("\ufeff")
    head, *rows = csv.reader(io.StringIO(text[1:]))
    guarded = [f"'{term}" for term in AWKWARD[:5]] + AWKWARD[5:]
    assert head[-1] == "'=heading"
    assert [row[0] for row in rows] == [row[-1] for row in rows] == guarded
    assert {row[1] for row in rows} == {"-1.5"}


def test_markdown_renders_back_to_the_same_text():
    text = markdown_table(made_up(AWKWARD, notes=AWKWARD), 0.95)
    page = MarkdownIt().enable(["table", "strikethrough"]).render(text)
    expected = [" ".join(term.split()) for term in AWKWARD]
    assert [unescape(cell) for cell in re.findall("<tr>\n<td>(.*)</td>", page)] == expected
    assert [unescape(item) for item in re.findall("<li>(.*)</li>", page)][1:] == expected
    assert not re.search("<(script|a|em|code|s)[ >]", page)


@pytest.mark.parametrize(
    ("numbers", "cells"),
    [
        ((-1.59731, -3.11051, -0.08411, 0.04121), ["-1.60", "-3.11", "-0.08", "0.041"]),
        ((1990.5, 1990.25, 1990.75, 1e-9), ["1,990.500", "1,990.250", "1,990.750", "< 0.001"]),
        ((2.5e-9, 1.25e-9, 3.75e-9, 1.0), ["2.50e-09", "1.25e-09", "3.75e-09", "1.000"]),
        ((2.0, -np.inf, np.inf, np.nan), ["2", "-∞", "∞"]),
    ],
)
def test_rounding_follows_the_width_of_the_interval(numbers, cells):
    names = ["estimate", "lower", "upper", "p_value"]
    assert first_row(made_up(**dict(zip(names, numbers, strict=True)))) == cells


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("50% a_b & #1 $2 {x}", r"50\% a\_b \& \#1 \$2 \{x\}"),
        (r"\input{f}", r"\textbackslash{}input\{f\}"),
        ("~^^5c", r"\textasciitilde{}\textasciicircum{}\textasciicircum{}5c"),
        ("<|>", r"\textless{}\textbar{}\textgreater{}"),
        ("[1]\n\n*", "{[}1] {*}"),
        ("σ² ≤ ∞", r"$\sigma$$^2$ $\le$ $\infty$"),
        ("$ρ$", r"\$$\rho$\$"),
        ("Müller", "Müller"),
    ],
)
def test_latex_escapes(text, code):
    assert escape(text) == code


def test_awkward_text_adds_no_column_or_command_to_a_latex_table():
    plain = latex_table(
        made_up([f"{i}".ljust(len(" ".join(t.split())), "x") for i, t in enumerate(AWKWARD)]), 0.95
    )
    awkward = latex_table(made_up(AWKWARD, notes=AWKWARD), 0.95)
    added = set(re.findall(r"\\[a-z]+", awkward)) - set(re.findall(r"\\[a-z]+", plain))
    assert all(command.startswith((r"\text", r"\ttfamily", r"\char")) for command in added)
    for special in "&_#^":
        count = re.compile(rf"(?<!\\){re.escape(special)}").findall
        assert len(count(awkward)) == len(count(plain))


def test_latex_notes_keep_the_facts_and_drop_advice_on_options():
    note = Note("no_crs", "There is no CRS for 'x'.", Remedy("Set the option crs.", "Set it."))
    assert "There is no CRS for `x'.\n\\end" in latex_table(made_up(notes=[note]), 0.95)


def test_latex_lines_up_decimals_and_breaks_long_tables_over_pages():
    short = latex_table(made_up(["a", "b"], upper=[-0.75, np.inf], lower=[-2.25, -20]), 0.9)
    assert r"Term & Estimate & Lower 90\% & Upper 90\% & p-value \\" in short
    assert r"a & $-1.500$ & $-2.250$ & $-0.750$ & $0.040$ \\" in short
    assert r"b & $-1.5\phantom{00}$ & $-20.0\phantom{00}$ & $\infty\phantom{.000}$" in short
    assert r"The 90\% interval for b is unbounded above." in short
    assert "longtable" not in short
    assert r"\begin{longtable}" in latex_table(made_up(map(str, range(48))), 0.95)
