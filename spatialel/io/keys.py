"""Comparing the keys of two files, which seldom spell them alike."""

import numpy as np
import pandas as pd

# The Census Bureau's summary level, variant and component, as in 0500000US01001 or 14000US01001.
_CENSUS_PREFIX = r"^(\d{3})(?:[0-9A-Za-z]{2}){1,2}US(\w+)$"
# Letters and signs that Unicode does not take apart into a letter and an accent.
_PLAIN = str.maketrans(
    dict(zip("łøđðħı’‘`´–", "loddhi''''-", strict=True)) | {"ß": "ss", "æ": "ae", "œ": "oe"}
)


def key_texts(values: pd.Series | pd.Index) -> pd.Series:
    """Keys as trimmed text, with 1001.0 written "1001". A missing key stays missing."""
    series = pd.Series(values.to_flat_index() if isinstance(values, pd.Index) else values.array)
    texts = series.astype("str").where(series.notna()).str.strip()
    if has_accents(texts).any():
        texts = texts.str.normalize("NFC")
    bare = texts.str.replace(r"^(-?\d+)\.00?$", r"\1", regex=True)
    # Among codes such as 101.01, the text 101.0 may be another code than 101.
    if series.dtype.kind == "f" or series.dtype == object or bare.nunique() == texts.nunique():
        texts = bare
    return texts.mask(texts == "")


def comparable(
    left: pd.Series | pd.Index, right: pd.Series | pd.Index
) -> tuple[pd.Series, pd.Series]:
    """Both sets of keys, less what only differs by convention, unless it tells keys apart.

    That is a Census prefix, leading zeros, case and accents.
    """
    # A long table repeats few keys many times.
    numbered = [pd.factorize(key_texts(side), use_na_sentinel=False) for side in (left, right)]
    sides = [pd.Series(distinct) for _, distinct in numbered]
    levels = [_census_levels(side) for side in sides]
    # County 01001 is not the ZIP code area 01001.
    if not all(levels) or levels[0] & levels[1]:
        sides = _loosened(sides, [_without_prefix(side) for side in sides])
    for loosen in (_without_leading_zeros, lambda texts: texts.str.lower()):
        loose = [loosen(side) for side in sides]
        if all(a.nunique() == b.nunique() for a, b in zip(sides, loose, strict=True)):
            sides = loose
    if any(has_accents(side).any() for side in sides):
        sides = _loosened(sides, [_without_accents(side) for side in sides])
    ours, theirs = (
        side.take(codes).reset_index(drop=True)
        for side, (codes, _) in zip(sides, numbered, strict=True)
    )
    return ours, theirs


def has_accents(texts: pd.Series) -> pd.Series:
    return texts.str.contains(r"[^\x00-\x7f]")


def loosest(values: pd.Series) -> pd.Series:
    """The distinct keys that are present, in the form in which most of them would match."""
    texts = key_texts(values.drop_duplicates()).dropna()
    return _without_accents(_without_leading_zeros(_without_prefix(texts)))


def positions(keys: pd.Series | pd.Index, among: pd.Series | pd.Index) -> np.ndarray:
    """The first place of each of `keys` in `among`, or -1."""
    wanted, known = comparable(keys, among)
    known = known.dropna().drop_duplicates()
    return np.r_[known.index, -1].astype(int)[pd.Index(known).get_indexer(wanted)]


def could_be_key(values: pd.Series) -> bool:
    """Whether a column holds text or whole numbers."""
    if values.dtype.kind == "f":
        return bool((values.dropna() % 1 == 0).all())
    return values.dtype.kind in "iuOU" and values.dtype != "geometry"


def find_column(name: object, columns: pd.Index) -> str | None:
    """The column called `name`, or else the only one that differs from it in case alone."""
    alike = [c for c in columns if str(c).strip().lower() == str(name).strip().lower()]
    return str(name) if name in alike else alike[0] if len(alike) == 1 else None


def _loosened(sides: list[pd.Series], loose: list[pd.Series]) -> list[pd.Series]:
    """The `loose` keys, except where two keys of one side would become one."""
    pairs = list(zip(sides, loose, strict=True))
    distinct = [looser[~side.duplicated()] for side, looser in pairs]
    merged = pd.concat([keys[keys.duplicated()] for keys in distinct])
    return [looser.mask(looser.isin(merged), side) for side, looser in pairs]


def _census_levels(texts: pd.Series) -> set[str]:
    return set(texts[texts.str.match(_CENSUS_PREFIX)].str.slice(0, 3).unique())


def _without_prefix(texts: pd.Series) -> pd.Series:
    return texts.str.replace(_CENSUS_PREFIX, r"\2", regex=True)


def _without_accents(texts: pd.Series) -> pd.Series:
    texts = texts.str.lower()
    plain = texts[has_accents(texts)].str.translate(_PLAIN).str.normalize("NFKD")
    plain = plain.str.replace("[\u0300-\u036f]", "", regex=True)
    return texts.mask(has_accents(texts), plain)


def _without_leading_zeros(texts: pd.Series) -> pd.Series:
    return texts.str.replace(r"^0+(\d+)$", r"\1", regex=True)
