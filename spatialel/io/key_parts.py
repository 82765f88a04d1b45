"""Keys that hold a code with something more: a name, a prefix or a check digit."""

import pandas as pd

from spatialel.core.notes import Notes, Remedy
from spatialel.io import keys
from spatialel.io.key_columns import FITS

# Each cut keeps the group of its pattern.
_CUTS = {
    "the code at its start": r"^([A-Za-z]{0,3}\d\w*)[\s:,;|–-]+\D.*$",
    "the code at its end": r"^.*\D[\s:,;|(\[–-]+([A-Za-z]{0,3}\d\w*)[)\]]?$",
    "what follows its prefix": r"^[A-Za-z]+[-_. ]?(\d+)$",
    "all but its last digit": r"^(\d{4,})-?[\dXx]$",
}


def matching_parts(ours: pd.Series, theirs: pd.Series, notes: Notes) -> tuple[pd.Series, pd.Series]:
    """For keys of which none match: both as they compare once one is cut, if just one cut fits.

    A cut must keep its side's keys apart, so counties are never matched to their states.
    """
    fitting = []
    for side, whole in enumerate(map(keys.key_texts, (ours, theirs))):
        for words, pattern in _CUTS.items():
            part = whole.str.replace(pattern, r"\1", regex=True)
            if part.equals(whole) or part.nunique() < whole.nunique():
                continue
            left, right = keys.comparable(*((ours, part) if side else (part, theirs)))
            known = [set(each.dropna()) for each in (left, right)]
            if len(known[0] & known[1]) >= max(FITS * min(map(len, known)), 3):
                row = (part != whole).where(whole.notna(), False).argmax()
                example = f"{part[row]!r} from {whole[row]!r}"
                fitting.append((left, right, (ours, theirs)[side].name, words, example))
    if len(fitting) != 1:
        return keys.comparable(ours, theirs)
    left, right, name, words, example = fitting[0]
    found = f"key matched as written, so {name!r} was matched by {words}, such as {example}."
    if words.startswith("the code"):
        notes.add("key_cut", f"No {found}")
    else:
        # What was cut may be all that tells two systems of codes apart.
        derive = "If so, make that key yourself with add_column and substr, and this warning goes."
        notes.warn(
            "key_cut",
            f"no {found} Are these the same codes?",
            Remedy(derive, "Check a few on the map."),
        )
    return left, right
