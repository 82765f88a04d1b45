"""Stata's notation, recognised so that its replacement can be named."""

import re
from collections.abc import Sequence

from spatialel.core.errors import InputError

_PREFIX = r"(?:c|i|i?b\(?\d+\)?)\."
_VARIABLE = rf"(?:{_PREFIX})?[^\W\d]\w*"
_QUOTED = r"`[^`]*`|'[^']*'|\"[^\"]*\""
_TERM = re.compile(rf"{_QUOTED}|(?<![\w.])(?P<term>{_VARIABLE}(?: *##? *{_VARIABLE})*)(?![\w.(])")
_LAG = re.compile(r"(?<![\w.`])[LFDlfd]\d*\.([^\W\d]\w*)")


def refuse_stata(text: str, columns: Sequence[str]) -> None:
    """Refuse `i.k`, `c.x`, `#`, `##` and a bare list of names, with the formula to write."""
    # A column may have such a name.
    own = [column for column in columns if "." in column and column in text]

    def rewrite(found: re.Match[str]) -> str:
        return found[0] if found["term"] is None or found[0] in own else _term(found[0])

    for lag in _LAG.finditer(re.sub(_QUOTED, "", text)):
        if lag[1] in columns and lag[0].casefold() not in map(str.casefold, columns):
            raise InputError(
                f"A formula has no lags, leads or differences such as {lag[0]}. Add it to the data "
                f"as a column, with data.groupby(place)[{lag[1]!r}].shift() or .diff() on rows "
                "sorted by period."
            )
    words = text.split()
    listed = len(words) > 1 and words[0] in columns and all(map(_TERM.fullmatch, words))
    written = _TERM.sub(rewrite, f"{words[0]} ~ {' + '.join(words[1:])}" if listed else text)
    if written != text:
        raise InputError(f'That is Stata\'s notation. Write "{written}".')


def _term(term: str) -> str:
    names, signs = re.split(r" *##? *", term), re.findall("##?", term)
    factors = [_factor(name, crossed=bool(signs)) for name in names]
    if len(factors) > 1 and len(set(factors)) == 1 and not factors[0].startswith("C("):
        powers = [factors[0], *(f"I({factors[0]}**{k})" for k in range(2, len(factors) + 1))]
        return " + ".join(powers) if "##" in signs else powers[-1]
    joins = ["*" if sign == "##" else ":" for sign in signs]
    return "".join(join + factor for join, factor in zip(["", *joins], factors, strict=True))


def _factor(variable: str, crossed: bool) -> str:
    """In an interaction, Stata takes a name with no prefix for categories."""
    prefix, _, name = variable.rpartition(".")
    if base := re.search(r"\d+", prefix):
        return f"C({name}, {base[0]})"
    return f"C({name})" if prefix == "i" or (crossed and not prefix) else name
