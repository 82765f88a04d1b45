"""Finding the table in a grid of text cells: its header, its rows, and what is neither."""

import re

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, counted, listing
from spatialel.core.notes import Notes, Remedy
from spatialel.io.cleaning.coordinates import coordinate_pairs
from spatialel.io.cleaning.marks import MISSING, NO_NUMBER, is_marked_number, withheld
from spatialel.io.cleaning.numbers import looks_numeric
from spatialel.io.options import ChoiceNeeded

SCANNED_ROWS = 150
_SUMMARY = re.compile(
    r"(grand |sub)?totals?|totale|sum|summe|mean|average|gesamt|insgesamt|итого|合计|合計", re.I
)


def trimmed(grid: pd.DataFrame, name: str) -> pd.DataFrame:
    """The grid without padding in its cells, and without blank rows."""
    grid = pd.DataFrame({column: cells.str.strip() for column, cells in grid.items()})
    filled = _filled(grid).any(axis=1)
    if not filled.any():
        raise InputError(f"{name} is empty.")
    return grid if filled.all() else grid[filled]


def find_header(grid: pd.DataFrame) -> int:
    """The number of the row that holds the column names; 0 if there is none."""
    top = grid.iloc[:SCANNED_ROWS, :300]
    filled = _filled(top)
    numeric, words = _kinds(top)
    later = slice(len(top) // 2, None)
    of_numbers = numeric[later].sum(axis=0) > words[later].sum(axis=0)
    full = filled.sum(axis=1) >= 0.6 * np.median(filled[later].sum(axis=1))
    remark = top[top.columns[0]].str.match(r"#|//").to_numpy()
    named = words[:, of_numbers].sum(axis=1)
    is_data = full & ~remark & (named == 0) & numeric[:, of_numbers].any(axis=1)
    first_data = int(is_data.argmax()) if is_data.any() else min(len(top), 20)
    above = [row for row in range(first_data) if full[row]]
    if above:

        def merit(row: int) -> tuple[bool, int]:
            names = top.iloc[row][filled[row] & (of_numbers | ~of_numbers.any())]
            return bool(coordinate_pairs(top.iloc[row].dropna())), names.nunique()

        return int(top.index[max(above, key=merit)])
    row = int(full.argmax())
    # Years and counters may name columns. Other numbers are data.
    numbers = top.iloc[row][numeric[row]]
    years = numbers.str.fullmatch(r"(1[89]|20)\d\d").all() and numbers.is_unique
    return int(top.index[row]) if years and words[row].any() else 0


def table_below(
    grid: pd.DataFrame, header_row: int, name: str, separator: str | None, notes: Notes
) -> tuple[pd.DataFrame, list[str]]:
    """The part of the grid that holds data, and the names of its columns."""
    body = grid.loc[header_row + 1 :]
    header = grid.loc[header_row] if header_row else pd.Series("", grid.columns, dtype="str")
    if skipped := int((grid.index < header_row).sum()):
        notes.add(
            "lines_skipped",
            f"Skipped {counted(skipped, 'line')} above the header in row {header_row:,}.",
        )
    if header_row and len(body):
        body = _without_asides(body, header, notes)
    if body.empty:
        raise InputError(f"{name} has a header but no rows of data.")
    if separator != "," and _has_row_numbers(body, header):
        notes.add(
            "row_numbers", "The first field of each row has no name and was taken as a row number."
        )
        header = header.shift(1, fill_value="")
    _check_lengths(body, header, name, notes)
    named = _filled(header)
    kept = [c for c in grid.columns if named[c] or _filled(body[c]).any()]
    return body[kept], column_names(header[kept], notes)


def column_names(given: pd.Series, notes: Notes) -> list[str]:
    """Distinct names without padding. `given` is indexed by each column's position."""
    texts = (
        given.fillna("")
        .astype("str")
        .str.normalize("NFC")
        .str.replace("[\ufeff\u200b]", "", regex=True)
    )
    wanted = [" ".join(text.split()) or f"column_{place + 1}" for place, text in texts.items()]
    taken, names, renamed = set(wanted), [], []
    seen: dict[str, int] = {}
    for name in wanted:
        distinct = name
        while name in seen and distinct in taken:
            seen[name] += 1
            distinct = f"{name}_{seen[name]}"
        seen.setdefault(name, 1)
        taken.add(distinct)
        names.append(distinct)
        if distinct != name:
            renamed.append(distinct)
    if renamed:
        notes.warn(
            "columns_renamed",
            f"some columns share a name. The later ones are now {listing(renamed)}.",
        )
    return names


def split_packed(table: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    r"""Split a column such as Eurostat's "freq,unit,geo\TIME_PERIOD" into its parts."""
    for place, name in enumerate(table.columns):
        if not (packed := re.fullmatch(r"(\w+(?:,\w+)+)\\[\w ]+", str(name))):
            continue
        names, cells = packed[1].split(","), table.iloc[:, place].astype("str")
        distinct = len({*names, *table.columns}) == len(names) + table.shape[1]
        if distinct and (cells.str.count(",") == len(names) - 1).all():
            notes.add("column_split", f"A packed column was split into {listing(names)}.")
            parts = cells.str.split(",", expand=True).set_axis(names, axis=1)
            return pd.concat([table.iloc[:, :place], parts, table.iloc[:, place + 1 :]], axis=1)
    return table


def _filled(cells: pd.DataFrame | pd.Series | str | float) -> np.ndarray:
    return np.asarray(pd.notna(cells) & (cells != ""))


def _kinds(cells: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Which cells are numbers, and which are words."""
    flat = pd.Series(cells.to_numpy().ravel(), dtype="str")
    numeric = looks_numeric(flat).to_numpy()
    words = ~numeric & flat.notna().to_numpy() & ~flat.isin(MISSING + NO_NUMBER).to_numpy()
    return numeric.reshape(cells.shape), words.reshape(cells.shape)


def _without_asides(body: pd.DataFrame, header: pd.Series, notes: Notes) -> pd.DataFrame:
    """Drop a row of units, repeats of the header, a row of totals and footnotes."""
    asides: dict[int, str] = {}
    top = body.iloc[:SCANNED_ROWS, :300]
    numeric, words = _kinds(top)
    flat = pd.Series(top.to_numpy().ravel(), dtype="str")
    numeric = numeric | is_marked_number(flat).to_numpy().reshape(top.shape)
    words = words & ~numeric & ~withheld(flat).to_numpy().reshape(top.shape)
    of_numbers = numeric[1:].sum(axis=0) > 4 * words[1:].sum(axis=0)
    for row in range(min(3, len(top) - 1)):
        dashes = (top.iloc[row] == "-").to_numpy()
        if numeric[row].any() or not (words[row] | dashes)[of_numbers].any():
            break
        asides[top.index[row]] = "units or labels"
    named = header[_filled(header)].iloc[:5]
    repeats = np.logical_and.reduce([body[c] == text for c, text in named.items()])
    asides |= dict.fromkeys(body.index[repeats], "the header again")
    end = body.iloc[-30:, :300]
    alone = (_filled(end).sum(axis=1) == 1) & _kinds(end)[1].any(axis=1)
    footer = int(np.cumprod(alone[::-1]).sum()) if _filled(header).sum() > 2 else 0
    asides |= dict.fromkeys(end.index[len(end) - footer :], "a footnote")
    for row in {*body.index[:1], *end.index[: len(end) - footer][-3:]}:
        for column, text in body.iloc[:, :300].loc[row].dropna().items():
            if _SUMMARY.fullmatch(text.rstrip(": ")) and (body[column] == text).sum() == 1:
                asides[row] = f"a summary, {text!r}"
    for what in dict.fromkeys(asides.values()):
        rows = [int(row) for row in asides if asides[row] == what]
        notes.add(
            "asides_left_out",
            f"Left out {'rows' if len(rows) > 1 else 'row'} {listing(rows)} of the file: {what}.",
        )
    return body.drop(index=list(asides)) if asides else body


def _has_row_numbers(body: pd.DataFrame, header: pd.Series) -> bool:
    """Whether each row starts with its number, under no name, as R writes tables."""
    width = int(header.notna().sum())
    if width == len(header) or not _filled(body[width]).all():
        return False
    return bool((body[0] == np.arange(1, len(body) + 1).astype(str)).all())


def _check_lengths(body: pd.DataFrame, header: pd.Series, name: str, notes: Notes) -> None:
    """Refuse rows that run past the header, and point out uneven ones."""
    width = int(header.notna().sum())
    lengths = body.notna().sum(axis=1)
    if (long := _filled(body.iloc[:, width:]).any(axis=1)).any():
        raise ChoiceNeeded(
            f"Row {body.index[long][0]:,} of {name} has {lengths[long].iloc[0]:,} fields, but the "
            f"header has {width:,}. Put quotes around values that contain the separator.",
            "separator",
            remedy=Remedy(
                "Or set the option separator or header_row.", "Or set the separator or Header row."
            ),
        )
    needed = int(np.flatnonzero(_filled(header)).max(initial=0)) + 1
    if len(uneven := body.index[(lengths < needed) | (lengths > max(width, lengths.median()))]):
        notes.warn(
            "uneven_rows",
            f"these rows of {name} have more or fewer fields than the header, so their values may "
            f"be in the wrong columns: {listing(uneven)}. Absent fields are missing.",
        )
