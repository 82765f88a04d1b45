"""A regression table in each format."""

import textwrap
from html import escape

import pandas as pd

from spatialel.exports import latex as tex
from spatialel.exports.regression_table.contents import Contents
from spatialel.exports.regression_table.layout import Layout, Row
from spatialel.exports.tables import Cells, csv_text, markdown_text, pipe_table
from spatialel.exports.word import word_document

TITLE = "Regression results"
# About how many characters fit across the text of LaTeX's article class at each size: a judgement.
_SIZES = {
    68: "",
    80: r"\small\setlength{\tabcolsep}{4pt}",
    94: r"\footnotesize\setlength{\tabcolsep}{3pt}",
}
_SMALLEST = r"\scriptsize\setlength{\tabcolsep}{2pt}"
_MOST_UNSHRUNK = 108


def text(layout: Layout) -> str:
    first, *widths = layout.widths
    lines = []
    rule = "-" * (first + sum(widths) + 3 * len(widths))
    for number, row in enumerate(layout.rows):
        if number == 0 or number in layout.rules:
            lines.append(rule)
        name, *cells = row.texts
        lines.append("   ".join([name.ljust(first), *map(str.center, cells, widths)]).rstrip())
    notes = [textwrap.fill(note, max(len(rule), 80)) for note in layout.notes]
    return "\n".join([*lines, rule, *notes])


def markdown(layout: Layout) -> str:
    """A pipe table has one row of headings, so the outcomes open its body."""
    headings, *rows = layout.rows
    names = [f"– {row.name}" if row.beneath and row.name else row.name for row in rows]
    columns = [Cells("", names, False)]
    for k, heading in enumerate(headings.cells):
        cells = [row.cells[k] if row.numeric else markdown_text(row.cells[k]) for row in rows]
        columns.append(Cells(heading, cells, True))
    return pipe_table(columns, layout.notes)


def latex(layout: Layout) -> str:
    body: list[str] = []
    for row in layout.body:
        if body and not row.beneath:
            body.append(r"\addlinespace")
        body.append(_latex_row(row))
    body += [r"\midrule", *map(_latex_row, layout.foot)]
    across = sum(layout.widths) + 2 * len(layout.widths)
    return tex.typeset(
        "l" + "c" * len(layout.head[0].cells),
        rf"\caption{{{TITLE}}}\label{{tab:regressions}}",
        list(map(_latex_row, layout.head)),
        body,
        layout.paper_notes,
        size=next((size for most, size in _SIZES.items() if across <= most), _SMALLEST),
        shrink=across > _MOST_UNSHRUNK,
    )


def word(layout: Layout) -> bytes:
    alignments = ["LEFT", *["CENTER"] * len(layout.head[0].cells)]
    rows = [row.texts for row in layout.rows]
    return word_document(TITLE, rows, alignments, layout.rules, layout.paper_notes)


def html(layout: Layout) -> str:
    """The styles are inline, so that they survive a notebook and a paste into a document."""
    ruled = 'style="border-top:1px solid;border-bottom:1px solid"'
    parts = [
        ("thead", "th", layout.head),
        ("tbody", "td", layout.body),
        ("tbody", "td", layout.foot),
    ]
    groups = "\n".join(
        f"<{group} {ruled}>\n{''.join(_html_row(row, tag) for row in rows)}</{group}>"
        for group, tag, rows in parts
    )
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
        f'<title>{TITLE}</title>\n<link rel="icon" href="data:,">\n</head>\n'
        f'<body style="font-family:serif;max-width:60em;margin:2em auto">\n{html(layout)}\n'
        "</body>\n</html>\n"
    )


def csv(contents: Contents) -> str:
    """The same columns at full precision, with a row for each estimate and each limit."""
    headings, numbers = [column.heading for column in contents.columns], contents.rows
    rows: list[list[object]] = [["Outcome", "", "", *contents.outcomes]]
    for term in contents.terms:
        own = numbers[numbers["term"] == term]
        for kind, table in own.groupby("label", sort=False):
            by_column = table.set_index("column").reindex(headings)
            rows += [
                [contents.choices.named(term), kind, part, *by_column[part]]
                for part in ("estimate", "lower", "upper")
            ]
    rows += [[name, "", "", *values] for name, values in contents.facts()]
    rows.append(["Level", "", "", *[contents.level] * len(headings)])
    names = ["term", "interval", "statistic", *headings]
    return csv_text(pd.DataFrame(rows, columns=names, dtype=object))


def _latex_row(row: Row) -> str:
    name = rf"\quad {tex.escape(row.name)}" if row.beneath and row.name else tex.escape(row.name)
    cells = [
        f"${tex.mathematics(cell)}$" if row.numeric and cell else tex.escape(cell)
        for cell in row.cells
    ]
    return " & ".join([name, *cells]) + r" \\"


def _html_row(row: Row, tag: str) -> str:
    top = "0" if row.beneath else "0.3em"
    indent = "1.6em" if row.beneath else "0.4em"
    cells = [
        f'<{tag} style="text-align:left;padding:{top} 0.4em 0 {indent}">{escape(row.name)}</{tag}>'
    ]
    style = f"text-align:center;white-space:nowrap;padding:{top} 0.8em 0"
    cells += [f'<{tag} style="{style}">{escape(cell)}</{tag}>' for cell in row.cells]
    return f"<tr>{''.join(cells)}</tr>\n"
