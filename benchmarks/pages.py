"""Regenerating the measured sections of a docs page.

A page marks each section with `<!-- begin NAME -->` and `<!-- end NAME -->`. The module NAME in
the calling package measures it: its `section()` returns Markdown.
"""

import argparse
import re
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"


def regenerate(package: str, page: str) -> None:
    """Measure the sections named on the command line, or all of them, and rewrite the page."""
    path = DOCS / page
    known = re.findall(r"<!-- begin (\w+) -->", path.read_text(encoding="utf-8"))
    parser = argparse.ArgumentParser(description=f"Regenerate docs/{page}.")
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(known)}; default: all")
    chosen = parser.parse_args().sections or known
    if unknown := set(chosen) - set(known):
        parser.error(f"unknown section: {', '.join(sorted(unknown))}")
    for name in chosen:
        measured = import_module(f"{package}.{name}").section().strip()
        print(measured, end="\n\n", flush=True)
        before, rest = path.read_text(encoding="utf-8").split(begin := f"<!-- begin {name} -->")
        after = rest[rest.index(f"<!-- end {name} -->") :]
        path.write_text(f"{before}{begin}\n{measured}\n{after}", encoding="utf-8")


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
