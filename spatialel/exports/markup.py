"""A `Layout` as plain text, Markdown and HTML."""

import re
import textwrap
from html import escape

from spatialel.exports.layout import Layout, Number, Row

_PADDINGS = {"l": str.ljust, "c": str.center, "r": str.rjust}
_SIDES = {"l": "left", "c": "center", "r": "right"}


def text(layout: Layout) -> str:
    widths, lines = layout.widths, []
    rule = "-" * (sum(widths) + 3 * (len(widths) - 1))
    for number, row in enumerate(layout.rows):
        if number == 0 or number in layout.rules:
            lines.append(rule)
        cells = zip(layout.alignments, row.texts, widths, strict=True)
        lines.append(
            "   ".join(_PADDINGS[side](cell, width) for side, cell, width in cells).rstrip()
        )
    notes = [textwrap.fill(note, max(len(rule), 80)) for note in layout.notes]
    return "\n".join([*lines, rule, *notes])


def markdown(layout: Layout) -> str:
    """A pipe table above a list of notes. It has one row of headings, so any more open its body."""

    def cells_of(row: Row) -> list[str]:
        name, *cells = (
            c.replace("*", r"\*") if isinstance(c, Number) else markdown_text(c) for c in row.cells
        )
        return [f"– {name}" if row.indented else name, *cells]

    padded, columns = [], zip(*map(cells_of, layout.rows), strict=True)
    for side, column in zip(layout.alignments, columns, strict=True):
        width, left = max(4, *map(len, column)), side == "l"
        cells = [(cell.ljust if left else cell.rjust)(width) for cell in column]
        cells.insert(1, "-" * (width - 1) + ("-" if left else ":"))
        padded.append(cells)
    rows = [f"| {' | '.join(row)} |" for row in zip(*padded, strict=True)]
    return "\n".join([*rows, "", *(f"- {markdown_text(note)}" for note in layout.notes), ""])


def markdown_text(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|$#]|(?<! )~|~(?! )", r"\\\g<0>", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def html(layout: Layout, marked: str | None = None, styled: bool = False) -> str:
    """A table with all its text escaped. Rows with `marked` in their first two cells say so.

    If `styled` it has its notes, and inline styles that survive a notebook or a paste into a
    document. Otherwise it leaves its looks to the page.
    """

    def cell(tag: str, row: Row, position: int) -> str:
        side = layout.alignments[position]
        looks = _style(row, side) if styled else ' class="number"' if side == "r" else ""
        return f"<{tag}{looks}>{escape(row.cells[position])}</{tag}>"

    def line(tag: str, row: Row) -> str:
        opening = '<tr class="marked">' if tag == "td" and marked in row.cells[:2] else "<tr>"
        return f"{opening}{''.join(cell(tag, row, k) for k in range(len(row.cells)))}</tr>\n"

    ruled = ' style="border-top:1px solid;border-bottom:1px solid"' if styled else ""
    parts = ("thead", "th", layout.head), ("tbody", "td", layout.body), ("tbody", "td", layout.foot)
    groups = "".join(
        f"<{group}{ruled}>\n{''.join(line(tag, row) for row in rows)}</{group}>"
        for group, tag, rows in parts
        if rows
    )
    if not styled:
        return f"<table>{groups}</table>"
    notes = "".join(
        f'<p style="font-size:0.8em;margin:0.4em 0">{escape(n)}</p>' for n in layout.notes
    )
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x:auto">'
        f'<table style="border-collapse:collapse">\n{groups}</table>{notes}</div>'
    )


def html_page(layout: Layout) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<title>{escape(layout.title)}</title>\n<link rel="icon" href="data:,">\n</head>\n'
        '<body style="font-family:serif;max-width:60em;margin:2em auto">\n'
        f"{html(layout, styled=True)}\n</body>\n</html>\n"
    )


def _style(row: Row, side: str) -> str:
    top, indent = ("0", "1.6em") if row.beneath else ("0.3em", "0.4em")
    padding = f"{top} 0.4em 0 {indent}" if side == "l" else f"{top} 0.8em 0;white-space:nowrap"
    return f' style="text-align:{_SIDES[side]};padding:{padding}"'
