"""Finding the table in a grid of text cells: its header, its rows, and what is neither."""

import re

import numpy as np
import pandas as pd

from spatialel.core.errors import InputError, counted, listing
from spatialel.core.notes import Notes, Remedy
from spatialel.io.cleaning.coordinates import coordinate_pairs
from spatialel.io.cleaning.marks import DASHES, MISSING, NO_NUMBER, is_marked_number, withheld
from spatialel.io.cleaning.numbers import looks_numeric
from spatialel.io.dates import date_readings
from spatialel.io.options import ChoiceNeeded

SCANNED_ROWS = 150
_YEAR = r"(1[89]|20)\d\d"
_SUMMARY = re.compile(
    r"(grand |sub)?totals?|totale|sum|summe|mean|average|gesamt|insgesamt|итого|合计|合計", re.I
)


def trimmed(grid: pd.DataFrame, name: str) -> pd.DataFrame:
    """The grid without padding in its cells, and without blank rows."""
    grid = pd.DataFrame({column: cells.str.strip() for column, cells in grid.items()})
    filled = filled_cells(grid).any(axis=1)
    if not filled.any():
        raise InputError(f"{name} is empty.")
    return grid if filled.all() else grid[filled]


def find_header(grid: pd.DataFrame) -> int:
    """The number of the row that holds the column names; 0 if there is none."""
    top = grid.iloc[:SCANNED_ROWS, :300]
    filled = filled_cells(top)
    numeric, words = _kinds(top)
    later = slice(len(top) // 2, None)
    of_numbers = numeric[later].sum(axis=0) > words[later].sum(axis=0)
    full = filled.sum(axis=1) >= 0.6 * np.median(filled[later].sum(axis=1))
    remark = top[top.columns[0]].str.match(r"#|//").to_numpy()
    named = words[:, of_numbers].sum(axis=1)
    is_data = full & ~remark & (named == 0) & numeric[:, of_numbers].any(axis=1)
    for row in np.flatnonzero(is_data)[:3]:
        is_data[row] = not _names_periods(top.iloc[row], top, of_numbers)
    first_data = int(is_data.argmax()) if is_data.any() else min(len(top), 20)
    above = [row for row in range(first_data) if full[row]]
    # Agencies name only the columns of values. A total may follow, with a word for its code.
    last = int(np.flatnonzero(filled[later].any(axis=0)).max(initial=0))
    stubs = [r for r in range(first_data) if filled[r, last] and not filled[r, 0]]
    if stubs and is_data.any() and of_numbers[last]:
        totals = [r for r in above if r > stubs[-1] and _are_values(top.iloc[r][filled[stubs[-1]]])]
        above = [row for row in above if row not in totals] or stubs
    if above:

        def merit(row: int) -> tuple[bool, int]:
            names = top.iloc[row][filled[row] & (of_numbers | ~of_numbers.any())]
            return bool(coordinate_pairs(top.iloc[row].dropna())), names.nunique()

        return int(top.index[max(above, key=merit)])
    row = int(full.argmax())
    # Years and counters may name columns. Other numbers are data.
    numbers = top.iloc[row][numeric[row]]
    years = numbers.str.fullmatch(_YEAR).all() and numbers.is_unique
    return int(top.index[row]) if years and words[row].any() else 0


def table_below(
    grid: pd.DataFrame,
    header_row: int,
    guessed: bool,
    name: str,
    separator: str | None,
    notes: Notes,
) -> tuple[pd.DataFrame, list[str]]:
    """The part of the grid that holds data, and the names of its columns.

    If `header_row` was `guessed`, the rows beside it may complete its names.
    """
    body = grid.loc[header_row + 1 :]
    header = grid.loc[header_row] if header_row else pd.Series("", grid.columns, dtype="str")
    if skipped := int((grid.index < header_row).sum()):
        notes.add(
            "lines_skipped",
            f"Skipped {counted(skipped, 'line')} above the header in row {header_row:,}.",
        )
    if header_row and len(body):
        body = _without_asides(body, header, notes)
        if guessed and len(body):
            header = _completed(header, grid.loc[: body.index[0] - 1], notes)
    if body.empty:
        raise InputError(f"{name} has a header but no rows of data.")
    if separator != "," and _has_row_numbers(body, header):
        notes.add(
            "row_numbers", "The first field of each row has no name and was taken as a row number."
        )
        header = header.shift(1, fill_value="")
    _check_lengths(body, header, name, notes)
    named = filled_cells(header)
    kept = [c for c in grid.columns if named[c] or filled_cells(body[c]).any()]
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


def filled_cells(cells: pd.DataFrame | pd.Series | str | float) -> np.ndarray:
    return np.asarray(pd.notna(cells) & (cells != ""))


def _kinds(cells: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Which cells are numbers, and which are words."""
    flat = pd.Series(cells.to_numpy().ravel(), dtype="str")
    numeric = looks_numeric(flat).to_numpy()
    words = ~numeric & flat.notna().to_numpy() & ~flat.isin(MISSING + NO_NUMBER).to_numpy()
    return numeric.reshape(cells.shape), words.reshape(cells.shape)


def value_kinds(cells: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """As `_kinds`, but a flagged number is a number, and a mark in place of one is no word."""
    numeric, words = _kinds(cells)
    flat = pd.Series(cells.to_numpy().ravel(), dtype="str")
    numeric = numeric | is_marked_number(flat).to_numpy().reshape(cells.shape)
    return numeric, words & ~numeric & ~withheld(flat).to_numpy().reshape(cells.shape)


def _are_periods(cells: pd.Series) -> bool:
    return bool(len(cells) and (cells.str.fullmatch(_YEAR).all() or date_readings(cells)))


def _names_periods(row: pd.Series, top: pd.DataFrame, of_numbers: np.ndarray) -> bool:
    """Whether a row has no key, and only years or dates above other numbers in `top`."""
    filled = filled_cells(row)
    periods = row[filled & of_numbers]
    # One year beside some text is more likely data.
    alone = len(periods) > 1 or not filled[~of_numbers].any()
    if not (alone and not filled[0] and _are_periods(periods)):
        return False
    beneath = pd.Series(top.loc[row.name + 1 :, periods.index].to_numpy().ravel(), dtype="str")
    return not _are_periods(beneath[looks_numeric(beneath)])


def _are_values(cells: pd.Series) -> bool:
    """Whether cells are measurements, and not names such as years, or ages in order."""
    numbers = cells[looks_numeric(cells)]
    if not len(numbers) or _kinds(cells.to_frame())[1].any() or _are_periods(numbers):
        return False
    small = numbers.str.fullmatch(r"\d{1,3}").all()
    return not (small and len(numbers) > 1 and numbers.astype(int).is_monotonic_increasing)


def _completed(header: pd.Series, top: pd.DataFrame, notes: Notes) -> pd.Series:
    """`header`, where it repeats a name or has none, with the words in the rest of `top`."""
    top = top.loc[header.name - 3 :, header.notna()]
    beside = filled_cells(top.iloc[:, 1:]).any(axis=1) | (top.index == header.name)
    block = top[beside].replace("", np.nan)
    if len(block) < 2 or not (header.dropna().duplicated().any() or (header == "").any()):
        return header
    # A name spans the columns to its right that the last row names.
    under = block.iloc[-1].notna()
    block.iloc[:-1] = block.iloc[:-1].mask(under & block.iloc[:-1].isna(), block.T.ffill().T)
    names = block.loc[header.name].fillna(block.bfill().iloc[0])
    for _, columns in names[names.duplicated(keep=False)].dropna().groupby(names):
        parts = block[columns.index]
        parts = parts[(parts.nunique(axis=1, dropna=False) > 1) | (parts.index == header.name)]
        names[columns.index] = [" ".join(cells.dropna().unique()) for _, cells in parts.items()]
    names = names.fillna(header).reindex(header.index).astype("str")
    if len(changed := names[(names != header) & header.notna()]):
        notes.add("header_rows_joined", f"Named {listing(changed, 4)} from several header rows.")
    return names


def _without_asides(body: pd.DataFrame, header: pd.Series, notes: Notes) -> pd.DataFrame:
    """Drop a row of units, repeats of the header, a row of totals and footnotes."""
    asides: dict[int, str] = {}
    top = body.iloc[:SCANNED_ROWS, :300]
    numeric, words = value_kinds(top)
    of_numbers = numeric[1:].sum(axis=0) > 4 * words[1:].sum(axis=0)
    for row in range(min(3, len(top) - 1)):
        # After a place's name, dashes are its values.
        dashes = top.iloc[row].isin(DASHES).to_numpy() & ~words[row].any()
        labels = not numeric[row].any() and (words[row] | dashes)[of_numbers].any()
        # A name that is merged down the header stands in each of its rows.
        own = top.iloc[row].mask(top.iloc[row] == header[top.columns], "")
        if not (labels or _names_periods(own, top, of_numbers)):
            break
        asides[top.index[row]] = "units or labels"
    named = header[filled_cells(header)].iloc[:5]
    repeats = np.logical_and.reduce([body[c] == text for c, text in named.items()])
    asides |= dict.fromkeys(body.index[repeats], "the header again")
    end = body.iloc[-30:, :300]
    alone = (filled_cells(end).sum(axis=1) == 1) & _kinds(end)[1].any(axis=1)
    footer = int(np.cumprod(alone[::-1]).sum()) if filled_cells(header).sum() > 2 else 0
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
    if width == len(header) or not filled_cells(body[width]).all():
        return False
    return bool((body[0] == np.arange(1, len(body) + 1).astype(str)).all())


def _check_lengths(body: pd.DataFrame, header: pd.Series, name: str, notes: Notes) -> None:
    """Refuse rows that run past the header, and point out uneven ones."""
    width = int(header.notna().sum())
    lengths = body.notna().sum(axis=1)
    if (long := filled_cells(body.iloc[:, width:]).any(axis=1)).any():
        raise ChoiceNeeded(
            f"Row {body.index[long][0]:,} of {name} has {lengths[long].iloc[0]:,} fields, but the "
            f"header has {width:,}. Put quotes around values that contain the separator.",
            "separator",
            remedy=Remedy(
                "Or set the option separator or header_row.", "Or set the separator or Header row."
            ),
        )
    needed = int(np.flatnonzero(filled_cells(header)).max(initial=0)) + 1
    if len(uneven := body.index[(lengths < needed) | (lengths > max(width, lengths.median()))]):
        notes.warn(
            "uneven_rows",
            f"these rows of {name} have more or fewer fields than the header, so their values may "
            f"be in the wrong columns: {listing(uneven)}. Absent fields are missing.",
        )
