"""Tidying columns that arrive with types, and missing-value codes in any column."""

import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spatialel.core.errors import counted, listing
from spatialel.core.notes import Note, Notes, Remedy, warning
from spatialel.io.cleaning.layout import column_names
from spatialel.io.cleaning.marks import MISSING
from spatialel.io.cleaning.numbers import typed_columns
from spatialel.io.options import Options

_NINES = [10.0**digits - 1 for digits in range(2, 11)]
# Surveys count down from a row of nines, or write 77 and 88, for "refused" and "don't know". The
# last row is what the US Census Bureau writes for an estimate that it withholds.
SENTINELS = np.unique(
    [
        *(-nines - tail for nines in _NINES for tail in (0, 0.9, 0.99)),
        *(nines + tail for nines in _NINES[1:] for tail in (0, 0.9, 0.99)),
        *(sign * (nines - less) for nines in _NINES for less in range(4) for sign in (1, -1)),
        *(sign * nines / 9 * digit for nines in _NINES for digit in (7, 8) for sign in (1, -1)),
        *(-9, -8, -7),
        *(-32768, -2147483648, -3.4028235e38),
        *(-666666666, -222222222, -333333333, -555555555),
    ]
)
_LIST_IT = "If it is a code, list it in the option missing."
_MISSING_LABEL = re.compile(
    r"(?i)\b(missing|n\.?i\.?u\b|n/a|not in universe|unknown|refus\w+|do(n.?t| not) know|dk|"
    r"no (answer|response)|not (applicable|ascertained|stated|reported|asked|available))\b"
)


def tidy_columns(
    table: pd.DataFrame, options: Options, notes: Notes, untyped: bool = False
) -> pd.DataFrame:
    """Trim names and text, and convert numbers that are stored as text, unless they are codes.

    Digits of one length are a code, except in an `untyped` file, which stores everything as text.
    """
    names = column_names(pd.Series([str(name) for name in table.columns], dtype="str"), notes)
    table = table.set_axis(names, axis=1).set_axis(pd.RangeIndex(1, len(table) + 1))
    texts = {}
    for name in names:
        # pandas would round long whole numbers beside a gap.
        gappy = table[name].dtype == object and pd.api.types.infer_dtype(table[name]) == "integer"
        values = table[name] if gappy and table[name].hasnans else table[name].infer_objects()
        if values.dtype == object:
            values = _from_objects(values)
        if values.dtype == np.float32:
            # By way of the shortest text, so that a stored 0.1 stays 0.1.
            values = pd.Series(values.to_numpy().astype(str).astype(float), values.index)
        elif values.dtype.kind in "iu" and values.dtype.itemsize < 8 and not values.hasnans:
            values = values.astype("int64")
        elif isinstance(values.dtype, pd.StringDtype):
            values = values.astype("str").str.strip()
            values = values.mask(values.isin([*MISSING, *options.missing]))
            known = values.dropna()
            coded = known.str.isdigit().all() and known.str.len().nunique() == 1
            if len(known) and (untyped or not coded):
                texts[name] = values
        table[name] = values
    converted = typed_columns(pd.DataFrame(texts, index=table.index), options, notes)
    if changed := [name for name in texts if converted[name].dtype.kind in "if"]:
        table[changed] = converted[changed]
        notes.add(
            "numbers_stored_as_text",
            f"Converted numbers that were stored as text in {listing(changed)}.",
        )
    return table


def rounded_ids(table: pd.DataFrame) -> list[str]:
    """The columns that may be long whole numbers, which a gap has turned into rounded floats."""
    return [
        name
        for name, values in table.items()
        if values.dtype == float and values.hasnans and 2**53 <= values.abs().max() <= 2**64
    ]


def settle_missing(table: pd.DataFrame, options: Options, notes: Notes) -> pd.DataFrame:
    """Blank the numbers that the user calls missing, and point out likely codes that remain."""
    codes = pd.to_numeric(pd.Series(options.missing, dtype=object), errors="coerce").dropna()
    table = table.copy(deep=False)
    for name, values in table.items():
        if isinstance(values.dtype, pd.StringDtype):
            table[name] = _composed(values)
            notes += similar_labels(table[name])
        elif values.dtype.kind in "iuf" and len(codes) and (coded := values.isin(codes)).any():
            table[name] = values.mask(coded)
    if options.missing:
        notes.add("missing_codes", f"Read as missing: {listing(options.missing)}.")
    notes += likely_codes(table, _LIST_IT, notes)
    return table


def likely_codes(table: pd.DataFrame, advice: str, earlier: Iterable[Note]) -> Notes:
    """Warnings of numbers that look like codes for a missing value, less the `earlier` ones."""
    told = {
        (code, name)
        for note in earlier
        if note.code == "likely_missing_code" and note.remedy
        for code in note.remedy.arguments.get("missing", ())
        for name in note.remedy.arguments["columns"]
    }
    suspects: dict[float, dict[str, int]] = {}
    for name, values in table.items():
        if values.dtype.kind in "iuf":
            for code, count in _sentinels(values.to_numpy(float, na_value=np.nan)).items():
                if (code, name) not in told:
                    suspects.setdefault(code, {})[name] = count
    return Notes(
        _code_warning(code, counts, "looks like a code for a missing value", advice)
        for code, counts in suspects.items()
    )


def labelled_codes(
    table: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]], options: Options, source: str
) -> Notes:
    """Notes on a file's value `labels`, by column. Some say that a number means "no answer"."""
    notes = Notes()
    if any(labels.values()):
        notes.add(
            "value_labels",
            f"Values with {source} labels are read as numbers. Write C(name) for categories.",
        )
    listed = set(pd.to_numeric(pd.Series(options.missing, dtype=object), errors="coerce"))
    suspects: dict[tuple[float, str], dict[str, int]] = {}
    for name, meanings in labels.items():
        if name not in table.columns or table[name].dtype.kind not in "iuf":
            continue
        for code, label in meanings.items():
            doubtful = code not in listed and _MISSING_LABEL.search(label)
            if doubtful and (count := int((table[name] == code).sum())):
                suspects.setdefault((float(code), label), {})[name] = count
    notes += [
        _code_warning(code, counts, f"is labelled {label!r}", _LIST_IT)
        for (code, label), counts in suspects.items()
    ]
    return notes


def _code_warning(code: float, counts: dict[str, int], reason: str, advice: str) -> Note:
    """The warning that `code`, with these `counts` by column, is used as a number."""
    return warning(
        "likely_missing_code",
        f"{code:.12g} in {listing(counts)} ({counted(sum(counts.values()), 'cell')}) {reason}, "
        "but is used as a number.",
        Remedy(
            advice,
            "If it is a code, add it to the missing-value codes on the Data page.",
            {"missing": [code], "columns": list(counts)},
            page="data",
        ),
    )


def similar_labels(texts: pd.Series) -> list[Note]:
    """A warning if two labels of a category are probably one."""
    if not (alike := _near_twins(texts)):
        return []
    return [
        warning(
            "similar_labels",
            f"{texts.name!r} has labels that differ only in spelling, such as {listing(alike)}. "
            "They count as different categories.",
        )
    ]


def _sentinels(values: np.ndarray) -> dict[float, int]:
    """The usual codes that stand well apart from the other values, with their counts."""
    values = values[np.isfinite(values)]
    if not len(values) or not np.isclose([[values.min()], [values.max()]], SENTINELS, 1e-7).any():
        return {}
    above = np.searchsorted(SENTINELS, values).clip(1, len(SENTINELS) - 1)
    coded = np.isclose(values, SENTINELS[above], 1e-7)
    coded |= np.isclose(values, SENTINELS[above - 1], 1e-7)
    # 100000 is as near to 99999.99 as single precision comes, and is an ordinary number.
    coded &= ~np.isin(np.abs(values), np.add(_NINES, 1))
    if coded.all():
        return {}
    low, high = values[~coded].min(), values[~coded].max()
    codes, counts = np.unique(values[coded], return_counts=True)
    # Short numbers are often real, so they must recur, and among whole numbers.
    short = (np.abs(codes) < 100) & (np.ceil(codes) != -99)
    recur = len(values) >= 20 and counts[short].sum() > 1 and (values % 1 == 0).all()
    apart = ~short | recur
    # One that turns out to be an ordinary value widens the range that the others must clear.
    for _ in range(2):
        low, high = codes[~apart].min(initial=low), codes[~apart].max(initial=high)
        below = (codes < 0) & ((codes < low - (high - low) / 2) | (low >= 0))
        apart &= below | ((codes > high + (high - low)) & ((codes < 0) | (codes > 1.5 * high)))
    return dict(zip(codes[apart].tolist(), counts[apart].tolist(), strict=True))


def _near_twins(texts: pd.Series) -> list[str]:
    """Labels of a category that differ only in case, width or a closing full stop."""
    labels = pd.Series(texts.dropna().unique())
    if len(labels) > min(len(texts) / 2, 1000):
        return []
    plain = labels.str.normalize("NFKC").str.lower().str.rstrip(".")
    twins = plain[plain.duplicated() & (plain.str.len() > 1)]
    return sorted(labels[plain == twins.min()]) if len(twins) else []


def _composed(texts: pd.Series) -> pd.Series:
    """One spelling for each accented letter and for the space, so that equal labels are equal."""
    if not texts.str.contains(r"[^\x00-\x7f]").any():
        return texts
    return texts.str.normalize("NFC").str.replace("\xa0", " ", regex=False)


def _from_objects(values: pd.Series) -> pd.Series:
    kind = pd.api.types.infer_dtype(values, skipna=True)
    if kind == "boolean":
        return values.astype("boolean")
    if kind in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        exact = kind != "integer" or max(map(abs, values.dropna())) < 2**53
        return values.astype(float) if exact else values.astype("str")
    return values.map(_as_text, na_action="ignore").astype("str")


def _as_text(value: Any) -> str:
    if isinstance(value, (dict, list)):
        return json.dumps(value, default=str, ensure_ascii=False)
    return value.hex() if isinstance(value, bytes) else str(value)
