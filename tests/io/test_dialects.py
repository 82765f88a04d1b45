"""A table written in any dialect reads back equal."""

import csv
import io

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import example, given, settings, strategies as st

NAMES = ["Évry", "São Paulo", "Köln, Nord", 'The "Old" Mill', "a;b", "Two\nlines", "O'Hare", "x|y"]
rows = st.lists(
    st.tuples(
        st.sampled_from(NAMES),
        st.integers(1000, 9999).map("0{}".format),
        st.integers(-1_700_000, 1_700_000).map(lambda n: (10 * n + 1) / 1e5),
        st.integers(-600_000, 600_000).map(lambda n: (10 * n + 1) / 1e5),
        st.none() | st.integers(-(10**9), 10**9).map(lambda n: n / 100),
        st.integers(0, 10**7),
    ),
    min_size=2,
    max_size=12,
)
HEADER = ["name", "code", "lon", "lat", "net income", "people"]
marks = st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")])
gaps = st.sampled_from(["", "NA", ".", "#N/A", "n/a"])
LONG = [(NAMES[i % 8], f"0{1000 + i}", i / 8 + 1e-5, 1e-5, i / 4, 1000 * i) for i in range(450)]


def written(row, decimal, thousands, gap):
    def number(value, digits):
        text = f"{value:,.{digits}f}"
        return text.translate({ord(","): thousands, ord("."): decimal})

    name, code, lon, lat, income, people = row
    income = gap if income is None else number(income, 2)
    return [name, code, number(lon, 5), number(lat, 5), income, number(people, 0)]


def assert_reads_back(data, table):
    expected = pd.DataFrame(table, columns=HEADER).astype({"net income": float})
    found = pd.DataFrame(data).drop(columns="geometry").rename(columns=str.lower)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-12)
    assert data.crs == 4326
    np.testing.assert_allclose(data.get_coordinates(), expected[["lon", "lat"]], rtol=1e-12)


@settings(max_examples=70)
@given(
    table=rows,
    marks=marks,
    gap=gaps,
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    flags=st.sets(st.sampled_from(["title", "blank", "upper", "padded", "quoted", "trailing"])),
)
@example(LONG, (",", "."), "", ";", "cp1252", "\r\n", {"title", "trailing"})
@example(LONG, (".", ","), "", ",", "utf-8", "\n", {"blank", "padded"})
def test_text_reads_back_equal(read_text, table, marks, gap, separator, encoding, newline, flags):
    lines = [[name.upper() for name in HEADER] if "upper" in flags else HEADER]
    lines += [written(row, *marks, gap) for row in table]
    if "padded" in flags:
        lines = [[f" {cell} " for cell in line] for line in lines]
    if "trailing" in flags:
        lines = [[*line, ""] for line in lines]
    if "blank" in flags:
        lines = [*lines[:-1], [], lines[-1], [""] * len(HEADER)]
    if "title" in flags:
        lines = [["Table 1: Incomes, by place"], [], *lines]
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if "quoted" in flags else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=separator, lineterminator=newline, quoting=quoting).writerows(lines)
    assert_reads_back(read_text(text.getvalue().encode(encoding)), table)


@settings(max_examples=15)
@given(table=rows, marks=st.none() | marks, gap=gaps, title=st.booleans())
def test_a_workbook_reads_back_equal(read_text, table, marks, gap, title):
    book = openpyxl.Workbook()
    cells = [
        written(r, *marks, gap) if marks else [gap if c is None else c for c in r] for r in table
    ]
    for line in [*[["Incomes"], []] * title, HEADER, *cells]:
        book.active.append([None] * title + list(line))
    content = io.BytesIO()
    book.save(content)
    assert_reads_back(read_text(content.getvalue(), "book.xlsx"), table)
