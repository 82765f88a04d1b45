"""A sheet of a workbook to a grid of text cells."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, time
from itertools import product
from typing import Any

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from spatialel.core.errors import InputError, counted, listing
from spatialel.core.notes import Notes, Remedy
from spatialel.io import limits
from spatialel.io.files import DAMAGE, File, open_zip
from spatialel.io.options import choose_layer

_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Z]{1,3})(\d{1,9})["']""")
_SPANNED = re.compile(rb"""number-rows-spanned=["'](?!1["'])""")
_ERROR = re.compile(rb"""\st=["']e["'][^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>|\s)*<v>(#[^<]{1,20})<""")


def sheet_grid(file: File, layer: str | None, notes: Notes) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells of a sheet as text, and which of them the workbook stores as numbers."""
    try:
        archive = open_zip(file) if file.read(2) == b"PK" else None
        if archive:
            _check_extent(archive, file.name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.read()))
        sheet = book.get_sheet_by_name(_choose_sheet(book, layer, file.name, notes))
        limits.check_shape(sheet.height, sheet.width, file.name, limits.MAX_SHEET_CELLS)
        rows = sheet.to_python()
        _fill_merged(rows, sheet.merged_cell_ranges or [], sheet.start or (0, 0), notes)
        if archive and sheet.merged_cell_ranges is None and _spans_rows(archive):
            notes.warn(
                "merged_cells_empty",
                f"{file.name} has cells that are merged down a column, of which only the first is "
                "read. Save it as .xlsx to have them all filled.",
            )
        if archive and (errors := _error_cells(archive, book.sheet_names.index(sheet.name))):
            notes.add(
                "error_cells",
                f"Cells with an error ({listing(sorted(errors))}) were read as missing "
                f"({counted(errors.total(), 'cell')}).",
            )
    except (CalamineError, *DAMAGE) as error:
        raise InputError(
            f"{file.name} is damaged, has a password or is not a workbook. Save it as .xlsx or CSV."
        ) from error
    first = sheet.start[0] + 1 if sheet.start else 1
    index = pd.RangeIndex(first, first + len(rows))
    texts, stored = {}, {}
    for place, cells in enumerate(zip(*rows, strict=True)):
        stored[place] = pd.Series([type(cell) in (int, float) for cell in cells], index)
        texts[place] = pd.Series(_texts(cells), index, dtype="str")
    return pd.DataFrame(texts), pd.DataFrame(stored)


def _fill_merged(
    rows: list[list[Any]], ranges: list[Any], start: tuple[int, int], notes: Notes
) -> None:
    """Give each cell of a merged range the value that it shows, which only the first one holds."""
    if not ranges or not rows:
        return
    height, width, count = len(rows), len(rows[0]), 0
    # A title or a footnote is merged across the sheet, and some columns only add width.
    lone = [sum(cell != "" for cell in row) < 2 for row in rows]
    spare = [all(cell == "" for cell in column) for column in zip(*rows, strict=True)]
    for first, last in ranges:
        (top, left), (bottom, right) = ((r - start[0], c - start[1]) for r, c in (first, last))
        if not (0 <= top < height and 0 <= left < width) or rows[top][left] == "":
            continue
        across = range(left, left + 1 if lone[top] else min(right + 1, width))
        for row, column in product(rows[top : bottom + 1], across):
            if row[column] == "" and not spare[column]:
                row[column], count = rows[top][left], count + 1
    if count:
        notes.add("merged_cells", f"Filled {counted(count, 'merged cell')} with the value shown.")


def _spans_rows(archive: zipfile.ZipFile) -> bool:
    """Whether an OpenDocument workbook merges rows. calamine does not say where."""
    if "content.xml" not in archive.namelist():
        return False
    with archive.open("content.xml") as stream:
        return any(map(_SPANNED.search, iter(lambda: stream.read(2**22), b"")))


def _choose_sheet(book: CalamineWorkbook, layer: str | None, name: str, notes: Notes) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if layer is None and len(names) > 1:
        shown = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        tables = [sheet for sheet in shown if _holds_table(book, sheet)]
        if len(tables) == 1:
            others = listing(n for n in names if n not in tables)
            notes.add(
                "sheet_chosen",
                f"Read the sheet {tables[0]!r}, not {others}.",
                Remedy(
                    "The option layer picks one.",
                    "Another can be chosen on the Data page.",
                    page="data",
                ),
            )
            return tables[0]
    return choose_layer(names, layer, name, "sheet")


def _holds_table(book: CalamineWorkbook, name: str) -> bool:
    sheet = book.get_sheet_by_name(name)
    if sheet.height < 2 or sheet.width < 2:
        return False
    cells = [cell for row in sheet.to_python(nrows=100) for cell in row]
    return sum(bool(re.fullmatch(r"[-\d., ]+|[A-Z]+ ?\(.*", str(cell))) for cell in cells) > 1


def _error_cells(archive: zipfile.ZipFile, place: int) -> Counter[str]:
    """The errors, such as #DIV/0!, in an xlsx sheet. calamine leaves those cells empty."""
    errors: Counter[str] = Counter()
    try:
        sheets = re.findall(
            rb"<(?:\w+:)?sheet\s[^>]*?:id=(\S+?[\"'])", archive.read("xl/workbook.xml")
        )
        links = re.findall(rb"<Relationship\s[^>]*>", archive.read("xl/_rels/workbook.xml.rels"))
        link = next(link for link in links if b"Id=" + sheets[place] in link)
        target = re.findall(rb"Target=[\"']/?(?:xl/)?([^\"']*)", link)[0].decode()
        stream = archive.open(f"xl/{target}")
    except (KeyError, IndexError, StopIteration):
        return errors
    with stream:
        rest = b""
        while block := stream.read(2**22):
            whole, _, rest = (rest[-(2**22) :] + block).rpartition(b"</row>")
            errors.update(text.decode("ascii", "replace") for text in _ERROR.findall(whole))
    del errors["#N/A"]  # It says "missing" itself.
    return errors


def _texts(cells: Sequence[Any]) -> list[str]:
    def text(cell: Any) -> str:
        if type(cell) is float:
            return repr(cell).removesuffix(".0")
        return str(cell.date() if isinstance(cell, datetime) and cell.time() == time() else cell)

    return [cell if type(cell) is str else text(cell) for cell in cells]


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a sheet that is too large to lay out in memory, as one stray far cell can make it."""
    for member in archive.namelist():
        if not re.search(r"worksheets/[^/]*\.xml$", member):
            continue
        rows = columns = 0
        with archive.open(member) as stream:
            while block := stream.read(2**22):
                # Cells that are only formatted close at once, and take no room.
                cells = _CELL.findall(re.sub(rb"<c [^>]*/>", b"", block))
                rows = max(rows, int(cells[-1][1]) if cells else 0)
                for letters in {letters for letters, _ in cells}:
                    number = sum((c - 64) * 26**i for i, c in enumerate(reversed(letters)))
                    columns = max(columns, number)
                limits.check_shape(rows, columns, f"A sheet of {name}", limits.MAX_SHEET_CELLS)
