"""Comparing the keys of two files, which seldom spell them alike."""

import numpy as np
import pandas as pd


def key_texts(values: pd.Series | pd.Index) -> pd.Series:
    """Keys as trimmed text, with 1001.0 written "1001". A missing key stays missing."""
    series = pd.Series(values.to_flat_index() if isinstance(values, pd.Index) else values.array)
    texts = series.astype("str").where(series.notna()).str.strip().str.normalize("NFC")
    if series.dtype.kind == "f" or series.dtype == object:
        texts = texts.str.replace(r"^(-?\d+)\.0$", r"\1", regex=True)
    return texts.mask(texts == "")


def comparable(
    left: pd.Series | pd.Index, right: pd.Series | pd.Index
) -> tuple[pd.Series, pd.Series]:
    """Both sets of keys, less their leading zeros and case unless those tell keys apart."""
    sides = [key_texts(left), key_texts(right)]
    for loosen in (_without_leading_zeros, lambda texts: texts.str.lower()):
        loose = [loosen(side) for side in sides]
        if all(a.nunique() == b.nunique() for a, b in zip(sides, loose, strict=True)):
            sides = loose
    return sides[0], sides[1]


def loosest(values: pd.Series) -> pd.Series:
    """The keys that are present, in the form in which most of them would match."""
    return _without_leading_zeros(key_texts(values).dropna()).str.lower()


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


def _without_leading_zeros(texts: pd.Series) -> pd.Series:
    return texts.str.replace(r"^0+(\d+)$", r"\1", regex=True)
