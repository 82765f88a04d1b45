"""One term or one set of fixed effects, written in several ways."""

import re
from collections.abc import Iterable

from spatialel.model.formula.parsing import folded

# A colon that lies between factors, and not in brackets, in quotes or in i()'s "year::2016".
_FACTOR = re.compile(r"(?:`[^`]*`|\((?:[^()]|\([^()]*\))*\)|\[[^\]]*\]|::|[^:])+")
_SPATIAL = re.compile(r"(?s)\A(W_|)(.*?)( \((?:direct|indirect|total)\)|)\Z")
_DUMMY = re.compile(
    r"(?:(?:C|relevel|(?:as\.)?factor)\()*(?:`(?P<quoted>[^`]+)`|(?P<plain>[^(),\[\]:]+))"
    r"(?:[,)].*)?(?:\[.*\]|::.*)"
)


def term_key(term: str) -> tuple[str, ...]:
    """The same for x:z and z:x, and so for their spatial lags and their impacts."""
    lag, product, impact = _SPATIAL.split(term)[1:4]
    return lag, impact, *sorted(_FACTOR.findall(product))


def effect_key(effect: str) -> tuple[frozenset[str], str]:
    """The same for state^year and year^state. The second part is a trend's column, if any."""
    groups, _, trend = effect.partition("[")
    return frozenset(folded(name.strip("`")) for name in groups.split("^")), folded(trend)


def effects_as_dummies(terms: Iterable[str]) -> set[tuple[frozenset[str], str]]:
    """The `effect_key` of each set of dummies among `terms`, such as C(state)[T.OH]."""
    keys = set()
    for term in terms:
        found = [_DUMMY.fullmatch(factor) for factor in _FACTOR.findall(term)]
        names = [match["quoted"] or match["plain"] for match in found if match]
        if names and len(names) >= len(found) - 1:
            slopes = [f for f, match in zip(_FACTOR.findall(term), found, strict=True) if not match]
            keys.add(effect_key("^".join(names) + "".join(f"[{slope}]" for slope in slopes)))
    return keys
