"""The names that no signature shows, read from the source: notes' codes, and names in links."""

import ast
from functools import cache
from pathlib import Path

import spatialel

PACKAGE = Path(spatialel.__file__).parent
_NOTE_MAKERS = {"Note", "warning", "add", "warn", "note"}
_CONTROLS = {"pick", "pick_many", "slide", "number", "switch", "text", "columns"}


def _nodes(*folders):
    for path in (path for folder in folders for path in folder.rglob("*.py")):
        yield from ast.walk(ast.parse(path.read_text("utf-8")))


def _calls(*folders):
    for node in _nodes(*folders):
        if isinstance(node, ast.Call) and len(node.args) > 1:
            yield getattr(node.func, "id", None) or getattr(node.func, "attr", ""), node.args


def _spellings(node):
    """The texts that an argument can be. A part that is filled in later becomes a star."""
    if isinstance(node, ast.IfExp):
        return _spellings(node.body) | _spellings(node.orelse)
    if isinstance(node, ast.JoinedStr):
        return {"".join(p.value if isinstance(p, ast.Constant) else "*" for p in node.values)}
    return {node.value} if isinstance(node, ast.Constant) and isinstance(node.value, str) else set()


def note_codes():
    made = (args[0] for name, args in _calls(PACKAGE) if name in _NOTE_MAKERS)
    return {code for node in made for code in _spellings(node)}


def link_names():
    calls = _calls(PACKAGE / "ui", PACKAGE.parent / "pages")
    return {text for name, args in calls if name in _CONTROLS for text in _spellings(args[1])}


@cache
def literals():
    """Every text in the source. A name may move out of its call, but must still be among these."""
    return {text for n in _nodes(PACKAGE, PACKAGE.parent / "pages") for text in _spellings(n)}
