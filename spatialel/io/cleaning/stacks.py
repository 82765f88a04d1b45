"""Several tables in one sheet, one beneath another, which must not be pooled unasked."""

from itertools import pairwise

import numpy as np
import pandas as pd

from spatialel.core.errors import listing
from spatialel.core.notes import Notes, Remedy
from spatialel.io.cleaning.layout import SCANNED_ROWS, filled_cells, value_kinds
from spatialel.io.options import ChoiceNeeded

# How many columns are looked at, and how many breaks between rows.
_COLUMNS, _BREAKS = 30, 2000


def one_table(
    grid: pd.DataFrame, header_row: int, chosen: bool, name: str, notes: Notes
) -> pd.DataFrame:
    """`grid` down to the end of the table under `header_row`, which the user may have `chosen`.

    A header that is repeated for a new page or another year starts no new table.
    """
    header, body = (
        grid.loc[header_row].iloc[:_COLUMNS],
        grid.loc[header_row + 1 :].iloc[:, :_COLUMNS],
    )
    if len(body) < 3 or body.shape[1] < 2:
        return grid
    lone = pd.Series(filled_cells(body).sum(axis=1) == 1, body.index)
    starts = _later_headers(header, body, lone)
    if not starts:
        titles = lone[lone].index[:_BREAKS]
        titles = titles[value_kinds(body.loc[titles])[1].any(axis=1)]
        if len(titles) and body.shape[1] > 2 and _overlap(_parts(body[~lone], list(titles))):
            notes.warn(
                "stacked_tables",
                f"{name} lists the same rows again under each of the titles in rows "
                f"{listing(titles)}, and no column tells them apart. They are pooled. If they "
                "measure different things, keep one in the file.",
            )
        return grid
    alike = all(body.loc[row].fillna("").equals(header.fillna("")) for row in starts)
    if alike and not _overlap(_parts(body[~lone], starts)):
        return grid
    if not chosen:
        offers = [f"row {row:,}{_title(grid, row)}" for row in [header_row, *starts][:10]]
        raise ChoiceNeeded(
            f"{name} holds {len(starts) + 1:,} tables, one beneath another. Their column names are "
            f"in {', '.join(offers)}{' and so on' if len(starts) > 9 else ''}.",
            "header_row",
            map(str, [header_row, *starts]),
            Remedy("Set header_row to the one to read.", "Set Header row to the one to read."),
        )
    rows = lone.loc[: starts[0] - 1]
    end = int(rows.index[~rows].max()) if not rows.all() else header_row
    notes.add(
        "table_chosen",
        f"Read the table in rows {header_row:,} to {end:,}{_title(grid, header_row)}, and not what "
        "lies beneath it.",
    )
    return grid.loc[:end]


def _later_headers(header: pd.Series, body: pd.DataFrame, lone: pd.Series) -> list[int]:
    """The rows that start as the header does, or follow a break and name columns of numbers."""
    named = header[filled_cells(header)]
    if named.empty:
        return []
    same = [(body[column] == text).to_numpy() for column, text in named.iloc[:2].items()]
    after_break = (np.diff(body.index, prepend=body.index[0]) > 1) | lone.shift(fill_value=False)
    candidates = body[after_break & ~lone].iloc[:_BREAKS]
    numeric, words = value_kinds(body.iloc[:SCANNED_ROWS])
    of_numbers = numeric.sum(axis=0) > words.sum(axis=0)
    own_numbers, own_words = value_kinds(candidates)
    naming = own_words[:, of_numbers].any(axis=1) & ~own_numbers.any(axis=1)
    naming |= (candidates[named.index[0]] == named.iloc[0]).to_numpy()
    rows = sorted({*candidates.index[naming], *body.index[np.logical_and.reduce(same)]})
    if not rows:
        return []
    # A header has rows of numbers beneath it, unlike a footnote, and so has the one before it.
    ends = [body.index[0] - 1, *rows[:_BREAKS], body.index[-1] + 1]
    beneath = (value_kinds(body.loc[a + 1 : b - 1].iloc[:6])[0] for a, b in pairwise(ends))
    full = [numbers.any(axis=1).sum() > 1 for numbers in beneath]
    return [int(row) for k, row in enumerate(ends[1:-1]) if full[k + 1] and any(full[: k + 1])]


def _parts(body: pd.DataFrame, breaks: list[int]) -> list[pd.DataFrame]:
    ends = [0, *breaks, int(np.max(body.index.to_numpy(), initial=0)) + 1]
    return [part for a, b in pairwise(ends) if len(part := body.loc[a + 1 : b - 1]) > 1]


def _overlap(parts: list[pd.DataFrame]) -> bool:
    """Whether the first two parts list the same things, with no column such as a year between."""
    if len(parts) < 2:
        return False
    repeats = False
    for column in parts[0]:
        first, second = (set(part[column].dropna()) - {""} for part in parts[:2])
        few = max(len(first), len(second)) <= max(len(parts[0]) / 10, 1)
        if first and second and few and not first & second:
            return False
        if not repeats and not few and len(first) > 1:
            # The first column that varies much names the rows.
            if len(first & second) <= min(len(first), len(second)) / 2:
                return False
            repeats = True
    return repeats


def _title(grid: pd.DataFrame, header_row: int) -> str:
    above = grid.loc[: header_row - 1].iloc[-1:].to_numpy().ravel()
    texts = [text for text in above if isinstance(text, str) and text]
    return f" (under {texts[0][:60]!r})" if len(texts) == 1 else ""
