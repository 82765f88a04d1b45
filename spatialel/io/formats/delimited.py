"""Delimited text to a grid of text cells.

A grid's index is the row number that a spreadsheet would show. A cell is "" where the field is
empty, and missing where the line ended before it.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from spatialel.core.errors import InputError
from spatialel.io import limits
from spatialel.io.cleaning.numbers import looks_numeric

SEPARATORS = ("\t", ";", "|", ",", " ")
SAMPLE_ROWS = 200

# A polygon written as WKT is far longer than the csv module's default allows.
csv.field_size_limit(2**31 - 1)


def text_grid(text: str, name: str, separator: str | None) -> tuple[pd.DataFrame, str]:
    """The cells of `text`, and the separator between them."""
    if text[:2000].count("\x00") > 20:
        raise InputError(f"{name} is not a text file. Check its extension, or set the encoding.")
    content = text.encode(errors="replace").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.replace(b"\x00", b"").rstrip(b"\x1a\n ")
    if hint := re.match(rb'"?sep=([ -~\t])"?[,;\t ]*(?=\n)', content, re.IGNORECASE):
        separator, content = separator or hint[1].decode(), content[hint.end() :]
    separator = separator or _find_separator(content)
    lines = content.count(b"\n") + 1
    if lines > limits.MAX_ROWS + SAMPLE_ROWS and b'"' not in content:
        limits.check_shape(lines - 1, 1, name)
    stream = io.BytesIO(content)
    records = _records(stream, separator)
    head = list(islice(records, SAMPLE_ROWS))
    parts = [_as_table(head, 0, name)]
    if (rest := _even_rows(content, stream.tell(), separator, head)) is not None:
        parts.append(rest)
    else:
        while batch := list(islice(records, 20_000)):
            parts.append(_as_table(batch, sum(map(len, parts)), name))
    table = pa.concat_tables(parts, promote_options="default")
    limits.check_shape(max(len(table) - SAMPLE_ROWS, 0), table.num_columns, name)
    grid = table.to_pandas()
    grid.index, grid.columns = pd.RangeIndex(1, len(grid) + 1), pd.RangeIndex(grid.shape[1])
    if len(grid) < lines:
        _check_quotes(grid, separator, name)
    return grid, separator


def _records(stream: io.BytesIO, separator: str) -> Iterator[list[str]]:
    lines = (line.decode(errors="replace") for line in iter(stream.readline, b""))
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _find_separator(content: bytes) -> str:
    """The separator that gives the most rows the same number of fields."""

    def merit(separator: str) -> tuple[float, float]:
        rows = list(islice(_records(io.BytesIO(content[: 2**21]), separator), SAMPLE_ROWS))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        # Words in titles and names must not make the space look like a separator.
        even = max(widths.values(), default=0) * (0.6 if separator == " " else 1)
        cells = pd.Series([cell.strip() for row in rows[:30] for cell in row[:50]], dtype="str")
        numeric = looks_numeric(cells).mean() if len(cells) else 0
        return even / 0.6 if separator == " " and numeric > 0.9 else even, numeric

    present = [mark for mark in SEPARATORS if mark.encode() in content[: 2**21]]
    if re.search(rb"[A-Z] ?\(+-?[\d.]+ -?\d", content[:5000]):
        present = [mark for mark in present if mark != " "]  # The spaces belong to WKT.
    return max(present, key=merit, default=",")


def _as_table(rows: list[list[str]], done: int, name: str) -> pa.Table:
    widest = max(map(len, rows), default=0)
    limits.check_shape(max(done + len(rows) - SAMPLE_ROWS, 0), widest, name)
    columns: list[tuple[str | None, ...]] = list(zip_longest(*rows)) or [(None,) * len(rows)]
    return pa.table({str(i): pa.array(cells, pa.large_string()) for i, cells in enumerate(columns)})


def _even_rows(
    content: bytes, start: int, separator: str, head: list[list[str]]
) -> pa.Table | None:
    """The rows from `start` by Arrow's faster parser, if all are as long as the one before."""
    if start == len(content) or separator == " " or f'{separator} "'.encode() in content:
        return None
    names = [str(i) for i in range(max(len(head[-1]), 1))]
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[start:]),
            arrow_csv.ReadOptions(column_names=names, block_size=2**24, use_threads=False),
            arrow_csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None


def _check_quotes(grid: pd.DataFrame, separator: str, name: str) -> None:
    """Refuse a cell that has swallowed the lines after it."""
    width = int(np.median(grid.iloc[:SAMPLE_ROWS].notna().sum(axis=1)))
    mark = re.escape(separator)
    for column, cells in grid.items():
        # An open quote takes in the rest of its own row, and then whole rows or the start of one.
        rest = max(width - 1 - int(column), 0)
        pattern = rf"([^\n{mark}]*{mark}){{{min(rest, 200)},}}[^\n]*\n"
        pattern += rf"([^\n]*{mark})?-?\d[\d.,]*({mark}|\n|$)"
        broken = cells[cells.str.contains("\n", regex=False)]
        broken = broken[broken.str.match(pattern) & (broken.str.count(mark) >= width - 1)]
        if len(broken):
            raise InputError(
                f"Row {broken.index[0]:,} of {name} opens a quotation mark that it does not "
                f"close, at {broken.iloc[0][:30]!r}. Remove the mark or close it."
            )
