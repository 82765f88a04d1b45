"""R's %%, %/% and %in% bind tighter than * and /. Python has no such rank, so they get brackets."""

import re

_TOKEN = re.compile(
    r"""\s*(?:(?P<word>(?:and|or|not|in)\b)|(?P<opening>[\w.]*\s*\(|\[)|(?P<closing>[)\]])"""
    r"""|(?P<value>'[^']*'|"[^"]*"|[\d.]+[eE][-+]\d+|[\w.]+)|(?P<special>%(?:in|/)?%)"""
    r"""|(?P<power>\^|\*\*)|(?P<sign>[-+])|\S)"""
)
_LETTERS = {"value": "a", "special": "%", "power": "^", "sign": "-"}
# In those letters. Powers and a leading sign bind tighter still.
_OPERAND = r"-*a(?:\^-*a)*"
_CHAIN = re.compile(rf"(?<![a^]){_OPERAND}(?:%{_OPERAND})+")


def bracketed(code: str) -> str:
    """`code` with brackets around each chain of those operators.

    >>> bracketed("10*year%/%10")
    '10*(year%/%10)'
    """
    if "%" not in code:
        return code
    levels: list[list[tuple[str, str]]] = [[]]
    for token in _TOKEN.finditer(code):
        if token.lastgroup == "opening":
            levels.append([])
        levels[-1].append((_LETTERS.get(token.lastgroup or "", " "), token[0]))
        if token.lastgroup == "closing" and len(levels) > 1:
            inside = _joined(levels.pop())
            levels[-1].append(("a", inside))
    return "".join(map(_joined, levels))


def _joined(tokens: list[tuple[str, str]]) -> str:
    texts = [text for _, text in tokens]
    for chain in _CHAIN.finditer("".join(letter for letter, _ in tokens)):
        texts[chain.start()] = "(" + texts[chain.start()]
        texts[chain.end() - 1] += ")"
    return "".join(texts)
