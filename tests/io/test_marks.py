"""Bounds, flags, withheld values and codes for a missing value."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import spatialel as sel
from spatialel.core.provenance import provenance
from spatialel.core.uploads import Upload

NAN = np.nan


def column(*cells, **options):
    text = "name\tv\n" + "".join(f"n{row}\t{cell}\n" for row, cell in enumerate(cells))
    return sel.read_table(Upload("t.tsv", text.encode()), **options)


def codes(table):
    return {note.code: note.is_warning for note in provenance(table).notes}


@pytest.mark.parametrize(
    ("cells", "values", "noted"),
    [
        (["250,000+", "35408", "65454"], [250000, 35408, 65454], {"top_coded": False}),
        (["35408", "2,500-", "65454"], [35408, 2500, 65454], {"bottom_coded": True}),
        (["1946", "1939-", "1939-"], [1946, 1939, 1939], {"bottom_coded": True}),
        (["9,0+", "1,5", "2,0-"], [9, 1.5, 2], {"top_coded": False, "bottom_coded": False}),
        (["$2,000,000+", "$9,500"], [2e6, 9500], {"top_coded": False, "numbers_rewritten": False}),
        (["12", "85 and over", "≥90"], [12, 85, 90], {"top_coded": False}),
        (["12", "<5", "7"], [12, 5, 7], {"bottom_coded": True}),
        (["4.7 p", "-1.5 be", "3.5"], [4.7, -1.5, 3.5], {"flags_dropped": False}),
        (["4.7*", "1.5 (r)", "3.5E", "12[p]"], [4.7, 1.5, 3.5, 12], {"flags_dropped": False}),
        ([": c", "1.5", ":"], [NAN, 1.5, NAN], {"cells_withheld": False}),
        (["N", "**", "(D)", "12", "[c]"], [NAN, NAN, NAN, 12, NAN], {"cells_withheld": False}),
        (["Suppressed", "12", "Unreliable"], [NAN, 12, NAN], {"cells_withheld": False}),
        (["(12.3)", "4.5"], [-12.3, 4.5], {"negative_brackets": True}),
        (["(12.3)", "-4.5"], [-12.3, -4.5], {"numbers_rewritten": False}),
        (["30-", "12", "5-"], [-30, 12, -5], {"negative_minus": True}),
    ],
)
def test_marked_columns_are_numbers(cells, values, noted):
    table = column(*cells)
    np.testing.assert_array_equal(table["v"], values)
    assert codes(table) == noted


@pytest.mark.parametrize(
    "cells",
    [
        ["1", "2", "X"],
        ["N", "S", "N"],
        ["<18", "65+"],
        ["0-4", "5-9", "85+"],
        ["12", "5 m"],
        ["12", "5 bn"],
    ],
)
def test_categories_and_mixed_units_stay_text(cells):
    assert column(*cells, header_row=1)["v"].tolist() == cells


def test_the_note_counts_the_cells(notes):
    assert "(3 cells)" in notes(column("12", "N", "**", "N", "15"))


@pytest.mark.parametrize(
    ("cell", "option", "value"),
    [
        ("(3)", {"brackets": "positive"}, 3),
        ("(3)", {"brackets": "missing"}, NAN),
        ("(3)", {"brackets": "negative"}, -3),
        ("3-", {"trailing_minus": "negative"}, -3),
        ("30-", {"trailing_minus": "bound"}, 30),
        ("99+", {"missing": "99+"}, NAN),
    ],
)
def test_an_option_settles_it_without_a_warning(cell, option, value):
    table = column("10", cell, "20", **option)
    np.testing.assert_array_equal(table["v"], [10, value, 20])
    assert not any(codes(table).values())


def test_a_workbook_mixes_stored_numbers_with_marks_and_errors():
    book = openpyxl.Workbook()
    book.active.append(["About"])
    sheet = book.create_sheet("data")
    for row in enumerate(["v", 35408.5, "250,000+", "N", "#DIV/0!", 41000]):
        sheet.append([f"n{row[0]}", row[1]])
    book.save(content := io.BytesIO())
    table = sel.read_table(Upload("t.xlsx", content.getvalue()))
    np.testing.assert_array_equal(table["v"], [35408.5, 250000, NAN, NAN, 41000])
    assert {"error_cells", "top_coded", "cells_withheld"} <= codes(table).keys()


@pytest.mark.parametrize("code", [9998, 997, 9999998, 8888, 98, -9])
def test_survey_codes_are_pointed_out(code):
    answers = [*range(1, 21), code, code]
    assert codes(column(*answers)) == {"likely_missing_code": True}
    assert column(*answers, missing=[code])["v"].max() == 20


@pytest.mark.parametrize("values", [range(100), range(-9, 30), [*range(30), 98]])
def test_ordinary_values_are_not(values):
    assert codes(column(*values)) == {}


def stata(table, **settings):
    table.to_stata(content := io.BytesIO(), write_index=False, **settings)
    return Upload("t.dta", content.getvalue())


def test_a_code_that_stata_labels_missing_is_pointed_out(notes):
    table = pd.DataFrame({"school": [1, 2, 3, 4, 5, 6], "sex": [1, 2] * 3})
    file = stata(table, value_labels={"school": {6: "Don't know"}, "sex": {1: "Male"}})
    assert "Warning: 6 in 'school' (1 cell) is labelled" in notes(sel.read_table(file))
    assert "Warning" not in notes(sel.read_table(file, missing=[6]))


def test_stata_years_are_numbers_and_format_119_is_unicode():
    days = pd.to_datetime(["1990-01-01", "2001-01-01"])
    table = pd.DataFrame({"year": days, "day": days, "town": ["Łódź", "Köln"]})
    file = stata(table, convert_dates={"year": "ty", "day": "td"}, version=119)
    found = sel.read_table(file, encoding="utf-8")
    assert found["year"].tolist() == [1990, 2001] and found["day"].tolist() == list(days)
    assert found["town"].tolist() == ["Łódź", "Köln"]
