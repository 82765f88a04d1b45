"""How much input is accepted."""

from spatialel.core.errors import InputError

MAX_UPLOAD_BYTES = 500 * 2**20
MAX_BYTES = 2 * 2**30
MAX_ZIP_MEMBERS = 10_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
# A sheet is laid out in full, empty cells too, as Python objects.
MAX_SHEET_CELLS = 30_000_000


def check_bytes(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{what} holds more than the limit of {MAX_BYTES / 2**30:g} GB. "
            "Keep only the rows and columns that you need."
        )


def check_shape(rows: int, columns: int, name: str, cells: int = MAX_CELLS) -> None:
    for count, most, noun in [
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, cells, "cells"),
    ]:
        if count > most:
            raise InputError(
                f"{name} has more than the limit of {most:,} {noun}. "
                "Keep only the rows and columns that you need."
            )
