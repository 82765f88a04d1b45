"""Columns of text to numbers, in whichever way the numbers were written."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from spatialel.core.errors import listing
from spatialel.core.notes import Note, Notes, Remedy
from spatialel.io.cleaning import marks as agency
from spatialel.io.cleaning.marks import DASHES, MISSING, NO_NUMBER, Marked
from spatialel.io.options import ChoiceNeeded, Options

LONGEST_NUMBER = 100
_BOUNDS = ("top_coded", "bottom_coded", "trailing_minus")
_DIGIT = r"\p{Nd}|[iI]nf|INF"
_POINT = r"[+-]?(([1-9]\d{0,2}(,\d\d)*(,\d{3})+|\d+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?"
_COMMA = r"[+-]?(([1-9]\d{0,2}(\.\d{3})+|\d+)(,\d*)?|,\d+)([eE][+-]?\d+)?"
_INFINITE = r"|[+-]?([iI]nf|INF|[iI]nfinity)"
_FORMS = {".": f"(?:{_POINT}{_INFINITE})", ",": f"(?:{_COMMA}{_INFINITE})"}
_UNIT = (
    r"^(?P<sign>[-+(]?)(?P<before>[$€£¥₹±]?) ?(?P<number>.*?\d)"
    r"(?P<after> ?[%‰°$€£¥₹]| [^\d\s]{1,8})?(?P<end>\)?)$"
)


@dataclass
class _Numbers:
    """A column of numbers. `marks` holds the decimal marks that fit all of its `texts`."""

    texts: pd.Series
    marks: str
    changes: list[str]
    marked: list[Marked]
    dashes: pd.Series

    def values(self, mark: str) -> pd.Series:
        texts = self.texts.str.replace("." if mark == "," else ",", "", regex=False)
        return _floats(texts.str.replace(",", ".", regex=False) if mark == "," else texts)

    def looks_grouped(self) -> bool:
        """Whether whole numbers such as 850 stand beside others that all end like 10.150."""
        known = self.texts.dropna()
        whole = known[~known.str.contains("[.,]")].str.lstrip("+-").str.lstrip("0").str.len()
        return bool((whole == 3).any() or (whole > 0).sum() > max(len(known) / 10, 2))

    def first_with_mark(self) -> str | None:
        marked = self.texts[self.texts.str.contains("[.,]")]
        return marked.iloc[0] if len(marked) else None


def looks_numeric(cells: pd.Series) -> pd.Series:
    """Whether each cell could be a number."""
    return cells.str.slice(0, LONGEST_NUMBER).str.fullmatch(
        r"[-+−($€£ ]*[.,]?\d[\d.,'’ \xa0" "\u202f" r"]*([eE][-+]?\d+)?[-)%€ ]*"
    )


def typed_columns(
    table: pd.DataFrame,
    options: Options,
    notes: Notes,
    stored: pd.DataFrame | None = None,
    usual_mark: str | None = ".",
) -> pd.DataFrame:
    """Turn each column of trimmed text into numbers, truth values or text with gaps.

    `stored` marks the cells that a workbook holds as numbers, which no decimal mark affects.
    `usual_mark` is assumed for 1.234 when nothing in the table says otherwise.
    """
    columns: dict[str, pd.Series] = {}
    pending: dict[str, _Numbers] = {}
    changes: dict[str, list[str]] = defaultdict(list)
    marked: dict[str, list[Marked]] = {}
    evidence: set[str] = set()
    for name, cells in table.items():
        if stored is None and not options.missing and (plain := _plain(cells)) is not None:
            columns[name], mark = plain
            evidence.update(mark)
            continue
        cells = cells.mask(cells.isin([*MISSING, *options.missing]))
        exact = _floats(cells.where(stored[name])) if stored is not None else None
        written = cells if exact is None else cells.mask(exact.notna())
        found = _as_numbers(cells, written, options)
        if found is None:
            columns[name] = _as_truth_or_text(cells, str(name), notes)
        else:
            pending[name], columns[name], marked[name] = found, exact, found.marked
            for change in found.changes:
                changes[change].append(name)
    evidence |= {found.marks for found in pending.values() if len(found.marks) == 1}
    doubtful: dict[str, int] = {}
    for name, found in pending.items():
        mark = _decimal_mark(name, found, options.decimal, evidence, usual_mark, changes, notes)
        values = found.values(mark)
        values = values if stored is None else values.fillna(columns[name])
        if options.dash == "zero" and found.dashes.any():
            values = values.mask(found.dashes, 0.0)
            changes["dashes were read as zero"].append(name)
        elif options.dash is None and _may_be_zeros(found.dashes, values.dropna()):
            doubtful[name] = int(found.dashes.sum())
        columns[name] = _whole_if_possible(values)
    notes += [agency.dash_warning(doubtful)] if doubtful else []
    notes += [
        Note("numbers_rewritten", f"In {listing(names)}, {change}.")
        for change, names in changes.items()
    ]
    notes += agency.mark_notes(marked)
    return pd.DataFrame(columns, index=table.index)


def _may_be_zeros(dashes: pd.Series, values: pd.Series) -> bool:
    """Whether a column with no zero is one of counts, or has too many dashes to pass over."""
    if not dashes.any() or values.empty or (values == 0).any():
        return False
    return bool(dashes.mean() >= 0.05 or ((values > 0) & (values % 1 == 0)).all())


def _plain(cells: pd.Series) -> tuple[pd.Series, str] | None:
    """The usual case, quickly: numbers that leave no doubt, and their decimal mark if any."""
    texts = pa.array(cells, pa.large_string())
    texts = pc.if_else(pc.is_in(texts, pa.array(MISSING)), None, texts)

    def any_match(pattern: str, among: pa.Array = texts) -> bool:
        return bool(pc.any(pc.match_substring_regex(among, pattern)).as_py())

    try:
        texts[:20].cast(pa.float64())
        values = texts.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    decimals = any_match(r"\.(\d{1,2}|\d{4,})$|^-?0\.", texts[:200])
    if not decimals and any_match(r"[^-\d]|^0\d|\d{16}"):
        return None
    return _whole_if_possible(pd.Series(values, cells.index)), "." if decimals else ""


def _as_numbers(cells: pd.Series, written: pd.Series, options: Options) -> _Numbers | None:
    """The `written` ones of a column's `cells`, ready to convert; None if the column is text."""
    start = cells.dropna().iloc[:200]
    if not (start.str.contains(_DIGIT) | agency.withheld(start)).all():
        return None
    if cells.str.len().max() > LONGEST_NUMBER:
        return None
    gaps = agency.gaps_among_numbers(cells)
    made: list[str] = []
    dashes = cells.isin(DASHES)
    lost = gaps & ~dashes if options.dash == "zero" else gaps
    marked = [Marked("cells_withheld", cells[lost])] if lost.any() else []
    texts = cells.mask(gaps)
    if not _marks(texts.where(written.notna())):
        start = texts.dropna().iloc[:200]
        if not (
            agency.is_marked_number(start).any() or _marks(_bare(start, written, options, [], []))
        ):
            return None
        texts = _bare(texts, written, options, made, marked)
    texts = texts.where(written.notna())
    if _are_codes(texts):
        return None
    if not (marks := _marks(texts)):
        return None
    bounds = [row for item in marked if item.code in _BOUNDS for row in item.cells.index]
    if len(marks) == 2 and bounds and not options.decimal:
        marks = _mark_beside_bounds(texts, bounds)
    return _Numbers(texts, marks, made, marked, dashes)


def _are_codes(texts: pd.Series) -> bool:
    """Whether reading digits as numbers would change them: 01001, 12E345 or a very long id."""
    odd = texts[texts.str.fullmatch(r"0\d+|\d{16,}|\d+[eE]\d+")]
    if odd.empty or texts.str.contains(r"[.,]\d|^-").any():
        return False
    lengths = texts.dropna().str.len()
    one_length = lengths.nunique() == 1 and lengths.iloc[0] > 3
    return bool(one_length or not odd.str.fullmatch(r"[1-9]\d*[eE]\d\d?").all())


def _mark_beside_bounds(texts: pd.Series, bounds: list[int]) -> str:
    """Among whole numbers, the mark in a bound such as 2,500- groups thousands."""
    inside = "".join(texts[bounds].dropna().unique())
    if texts.drop(bounds).str.contains("[.,]").any() or not {".", ","} & set(inside):
        return ".,"
    return "." if "," in inside else ","


def _bare(
    texts: pd.Series, written: pd.Series, options: Options, made: list[str], marked: list[Marked]
) -> pd.Series:
    """Without marks, a unit or grouping spaces, and with an ordinary minus sign."""
    texts = texts.str.normalize("NFKC").str.replace("^[−–]", "-", regex=True)
    texts = agency.without_marks(texts, marked)
    texts = agency.without_bottom_codes(texts, options.trailing_minus, marked)
    has_minus = bool(texts.str.startswith("-").any())
    texts = _without_unit(texts.where(written.notna()), made)
    return _signed(texts, has_minus, options, made, marked)


def _marks(texts: pd.Series) -> str:
    known = texts.dropna()
    return "".join(
        mark
        for mark, form in _FORMS.items()
        if known.iloc[:50].str.fullmatch(form).all() and known.str.fullmatch(form).all()
    )


def _without_unit(texts: pd.Series, made: list[str]) -> pd.Series:
    grouped = texts.str.match(r"\D{0,3}\d{1,3}([ '’]\d{3})+(\D|$)")
    texts = texts.mask(grouped, texts.str.replace(r"[ '’](\d{3})", r"\1", regex=True))
    if texts.iloc[:100_000].str.contains(r"[%‰°$€£¥₹±]|\d \D").any():
        parts = texts.str.extract(_UNIT).fillna("")
        units = set((parts["before"] + parts["after"].str.strip()).unique()) - {""}
        bare = (parts["before"] + parts["after"] == "") & texts.notna()
        # 0.12 among percentages, or 12 among "12 km", may be on another scale.
        if (
            len(units) == 1
            and not units & set("NSEW")
            and (units <= set("$€£¥₹±") or not bare.any())
        ):
            made.append(f"the unit {units.pop()!r} was dropped and the numbers kept as written")
            texts = texts.mask(
                parts["number"] != "", parts["sign"] + parts["number"] + parts["end"]
            )
    return texts


def _signed(
    texts: pd.Series, has_minus: bool, options: Options, made: list[str], marked: list[Marked]
) -> pd.Series:
    """Read (3) and 3- as the options say, or else as accountants do."""
    for pattern, choice, code, form in [
        (r"^\(([\d.,]+)\)$", options.brackets, "negative_brackets", "in brackets"),
        (r"^([\d.,]+)-$", options.trailing_minus, "negative_minus", "with a trailing minus"),
    ]:
        if not (found := texts.str.match(pattern)).any():
            continue
        if choice is None and not has_minus:
            marked.append(Marked(code, texts[found]))
        else:
            made.append(f"numbers {form} were read as {choice or 'negative'}")
        bare = texts.str.replace(pattern, r"\1" if choice == "positive" else r"-\1", regex=True)
        texts = texts.mask(found) if choice == "missing" else bare
    return texts


def _decimal_mark(
    name: str,
    found: _Numbers,
    chosen: str | None,
    evidence: Collection[str],
    usual: str | None,
    changes: dict[str, list[str]],
    notes: Notes,
) -> str:
    if len(found.marks) == 1:
        return found.marks
    if chosen or (example := found.first_with_mark()) is None:
        return chosen or "."
    grouped = found.looks_grouped()
    if len(evidence) == 1:
        mark = next(iter(evidence))
        if grouped and mark in example:
            notes.warn(
                "mark_may_group",
                f"in {name!r}, {example} was read as a fraction, like the other columns. But whole "
                "numbers stand beside such values, so the mark may group thousands.",
                Remedy(
                    "Set the option decimal to '.' or ','.",
                    "Choose the Decimal mark on the Data page.",
                    page="data",
                ),
            )
    elif usual and not (evidence or grouped or found.texts.str.contains(",", regex=False).any()):
        mark = usual
    else:
        raise ChoiceNeeded(
            f"The column {name!r} holds numbers such as {example}, where the mark may be a decimal "
            "mark or may group thousands. Set the option decimal to '.' or ','.",
            "decimal",
            ".,",
        )
    if mark not in example:
        other = "point" if mark == "," else "comma"
        changes[
            f"the {other} was taken to group thousands, as other columns have {mark!r} for "
            "their decimal mark (the option decimal overrides this)"
        ].append(name)
    return mark


def _as_truth_or_text(cells: pd.Series, name: str, notes: Notes) -> pd.Series:
    known = cells.dropna()
    if len(known) and known.isin(["TRUE", "FALSE", "True", "False", "true", "false"]).all():
        truth = (cells.str.lower() == "true").astype("boolean").mask(cells.isna())
        return truth if cells.hasnans else truth.astype(bool)
    known = known[~known.isin(NO_NUMBER)]
    if known.iloc[:1000].str.contains(_DIGIT).any():
        known = agency.without_marks(known[~agency.gaps_among_numbers(known)], [])
    if looks_numeric(known.iloc[:1000]).mean() >= 0.7 and not known.str.match(r"0\d|\d{16}").any():
        fits = max((known.str.fullmatch(form) for form in _FORMS.values()), key=np.sum)
        if 0.5 <= fits.mean() < 1:
            odd = known[~fits]
            notes.warn(
                "text_among_numbers",
                f"{name!r} is read as text because not every cell is a number: row "
                f"{odd.index[0]:,} holds {odd.iloc[0][:40]!r}.",
                Remedy(
                    "Correct such cells, or list them in the option missing.",
                    "Correct such cells, or add them to the missing-value codes on the Data page.",
                    page="data",
                ),
            )
    return cells


def _floats(texts: pd.Series) -> pd.Series:
    values = pa.array(texts, pa.large_string()).cast(pa.float64())
    return pd.Series(values.to_numpy(zero_copy_only=False), index=texts.index)


def _whole_if_possible(values: pd.Series) -> pd.Series:
    numbers = values.to_numpy()
    whole = (np.abs(numbers) < 2**53).all() and (numbers == numbers.round()).all()
    return values.astype("int64") if whole else values
