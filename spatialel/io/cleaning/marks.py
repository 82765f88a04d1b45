"""The marks that agencies put on and among numbers: bounds, flags and withheld values."""

import re
from dataclasses import dataclass

import pandas as pd

from spatialel.core.errors import counted, listing
from spatialel.core.notes import Note, Remedy, warning

# These are missing in any column.
MISSING = ["", ".", "NA", "N/A", "n/a", "#N/A", "#NA", "NaN", "nan", "NULL", "null", "<NA>"]
# These are missing among numbers, and a note says so.
NO_NUMBER = ["#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#NV", "#N/D", "\\N"]
NO_NUMBER += ["-", "--", "–", "—", "..", "...", "…", ":", "?", "(X)", "None", "none", "na", "NAN"]
NO_NUMBER += ["Null", "n.a.", "N.A.", "N/a", "missing", "Missing", "MISSING"]
DASHES = ["-", "--", "–", "—"]

# Signs and words for a value that is withheld, such as **, (D), [c], ": z" and "Suppressed".
_WITHHELD = (
    r"(?i)[*#†‡§^~/·•]{1,5}|-{3,5}|\.{4,5}|[(\[] ?(?:[a-z]{1,2}|n/a|\*+|-|\.+) ?[)\]]"
    r"|(?::|\.{1,3}) ?@?[a-z]{1,3}|n\.? ?[dprs]\.?|k\. ?a\.|supp?\.?|conf\.?"
    r"|(?:data |privacy ?)?suppressed|withheld|confidential|unreliable|secret|redacted|masked"
    r"|no data|(?:data )?not (?:available|applicable|reported|published)|unavailable"
)
_WITHHELD_LETTERS = list("NDSXFCUZxscuz")
_NUMBER = r"[-+−]?[$€£¥₹]?[.,]?\d[\d.,'’ ]*%?"
_TOP = rf"^(?:(?:>=?|≥) ?({_NUMBER})|({_NUMBER}) ?(?:\+|(?:or|and) (?:more|over|above|later)))$"
_BOTTOM = rf"^(?:(?:<=?|≤) ?({_NUMBER})|({_NUMBER}) (?:or|and) (?:less|fewer|under|below|earlier))$"
# Eurostat writes its flags in alphabetical order. Units such as m, k, bn and sec are not flags.
_FLAG = r" b?c?d?e?f?p?r?s?u?z?| [inEPR]| ?[*†‡§]{1,3}| ?[(\[](?:[a-zA-Z]{1,2}|note \d+)[)\]]"
_FLAGGED = rf"^(?:({_NUMBER}?)(?:{_FLAG})|(-?\d+[.,]\d+)[eprEPR])$"
_TRAILING_MINUS = r"^([$€£¥₹]?[\d.,]+) ?-$"

_SENTENCES = {
    "cells_withheld": "cells that hold {marks} were read as missing ({cells}).",
    "flags_dropped": "flags after numbers, as in {marks}, were dropped ({cells}).",
    "top_coded": "top codes ({marks}; {cells}) were read as the bound, so the true values are "
    "larger.",
    "bottom_coded": "bottom codes ({marks}; {cells}) were read as the bound, so the true values "
    "are smaller.",
}


@dataclass(frozen=True)
class Marked:
    """The `cells` of a column that bore one kind of mark. `code` is that of their note."""

    code: str
    cells: pd.Series


def withheld(cells: pd.Series) -> pd.Series:
    """Whether each cell is a mark in place of a number, if its column is one of numbers."""
    return cells.isin(NO_NUMBER + _WITHHELD_LETTERS) | cells.str.fullmatch(_WITHHELD)


def gaps_among_numbers(cells: pd.Series) -> pd.Series:
    """The cells to read as missing. Letters beside a few codes, as in 1, 2, X, are categories."""
    plain, gaps = cells.isin(NO_NUMBER), withheld(cells)
    rest = cells[~gaps].dropna()
    lettered = cells[gaps & ~plain & cells.str.fullmatch(r"[A-Za-z]{1,2}")]
    categories = len(lettered) and (lettered.nunique() > 3 or (rest.str.len() == 1).all())
    return plain if categories or rest.empty else gaps


def is_marked_number(cells: pd.Series) -> pd.Series:
    """Whether each cell is a number with a bound's sign or a flag."""
    return cells.str.match(f"{_TOP}|{_BOTTOM}|{_FLAGGED}")


def without_marks(texts: pd.Series, found: list[Marked]) -> pd.Series:
    """`texts` with bounds and flagged numbers as bare numbers. What was changed joins `found`."""
    for code, pattern in [
        ("flags_dropped", _FLAGGED),
        ("top_coded", _TOP),
        ("bottom_coded", _BOTTOM),
    ]:
        marked = texts.str.match(pattern)
        # A column of nothing but bounds holds classes, such as "<18" and "65+".
        if marked.any() and (code == "flags_dropped" or not is_marked_number(texts.dropna()).all()):
            found.append(Marked(code, texts[marked]))
            texts = texts.mask(marked, texts[marked].str.replace(pattern, _either, regex=True))
    return texts


def without_bottom_codes(texts: pd.Series, choice: str | None, found: list[Marked]) -> pd.Series:
    """Read 1939- as "1939 or less" if `choice` says so, or if it is the floor of its column."""
    marked = texts.str.match(_TRAILING_MINUS)
    if choice == "negative" or not marked.any():
        return texts
    bare = texts[marked].str.removesuffix("-").str.rstrip()
    topped = any(item.code == "top_coded" for item in found)
    if choice is None and not topped and not _is_floor(bare, texts[~marked].dropna()):
        return texts
    found.append(Marked("bottom_coded" if choice or topped else "trailing_minus", texts[marked]))
    return texts.mask(marked, bare)


def mark_notes(found: dict[str, list[Marked]]) -> list[Note]:
    """A note for each kind of mark, which counts its cells in the columns of `found`."""
    by_code: dict[str, dict[str, pd.Series]] = {}
    for name, items in found.items():
        for item in items:
            columns = by_code.setdefault(item.code, {})
            columns[name] = pd.concat([columns.get(name), item.cells])
    return [_note(code, columns) for code, columns in by_code.items()]


def dash_warning(counts: dict[str, int]) -> Note:
    """For the columns whose dashes, of which these are the `counts`, may be their zeros."""
    cells = counted(sum(counts.values()), "cell")
    return warning(
        "dash_may_be_zero",
        f"in {listing(counts)}, dashes were read as missing ({cells}), but no value there is 0. "
        "Many agencies write a dash for zero.",
        Remedy(
            "Set the option dash to 'zero' or 'missing'.",
            "Say which they are under Dash on the Data page.",
            page="data",
        ),
    )


def _note(code: str, columns: dict[str, pd.Series]) -> Note:
    cells = pd.concat(columns.values())
    count = counted(len(cells), "cell")
    marks = listing(sorted(cells.unique()), 6) if code != "flags_dropped" else repr(cells.iloc[0])
    if code in _SENTENCES:
        sentence = _SENTENCES[code].format(cells=count, marks=marks)
        advice = Remedy(
            "To leave them out, list them in the option missing.",
            "To leave them out, add them to the missing-value codes on the Data page.",
            page="data",
        )
        if cells.str.match(r"[<>][^=]").any():
            # Unlike 250,000+, such a cell is known not to be its bound.
            return warning(code, f"in {listing(columns)}, {sentence}", advice)
        bound = code.endswith("_coded")
        return Note(code, f"In {listing(columns)}, {sentence}", advice if bound else None)
    if code == "trailing_minus":
        return warning(
            "bottom_coded",
            f"in {listing(columns)}, {marks} ({count}) was taken as a bottom code and read as that "
            "bound, since no value is lower.",
            Remedy(
                "If it is a negative number, set the option trailing_minus to 'negative'.",
                "If it is a negative number, say so under Trailing minus on the Data page.",
                page="data",
            ),
        )
    option, label, choices = {
        "negative_brackets": ("brackets", "Brackets", "'negative', 'positive' or 'missing'"),
        "negative_minus": ("trailing_minus", "Trailing minus", "'negative' or 'bound'"),
    }[code]
    return warning(
        code,
        f"in {listing(columns)}, values such as {cells.iloc[0]!r} were read as negative ({count}), "
        "though no other value there has a minus sign.",
        Remedy(
            f"To decide yourself, set the option {option} to {choices}.",
            f"To decide yourself, see {label} on the Data page.",
            page="data",
        ),
    )


def _is_floor(bounds: pd.Series, others: pd.Series) -> bool:
    """Whether `bounds` are one value that lies at the foot of the `others`."""
    if bounds.nunique() > 1 or others.str.match(r"[-−(]").any():
        return False
    foot = 0.1 if len(bounds) > 1 else 0
    # The decimal mark is not settled yet. One that is not followed by three digits shows it.
    comma = pd.concat([bounds, others]).str.contains(r",(?:\d{1,2}|\d{4,})\D*$").any()
    grouping = r"[^\d,]" if comma else r"[^\d.]"
    bound, rest = (
        pd.to_numeric(
            cells.str.replace(grouping, "", regex=True).str.replace(",", "."), errors="coerce"
        )
        for cells in (bounds, others)
    )
    return rest.empty or bool(bound.iloc[0] <= rest.quantile(foot))


def _either(match: re.Match[str]) -> str:
    return (match[1] or match[2]).strip()
