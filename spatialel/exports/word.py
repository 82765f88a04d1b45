"""Tables as Word documents, ruled as in a journal."""

import io
from typing import Any

from spatialel.exports.layout import Layout

# Lines of about this many characters fill a portrait page at the table's size of type.
PORTRAIT_CHARACTERS = 85
_ALIGNMENTS = {"l": "LEFT", "c": "CENTER", "r": "RIGHT"}


def word(layout: Layout) -> bytes:
    """The title, the table and its notes."""
    from docx import Document
    from docx.enum.section import WD_ORIENT
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Inches, Pt

    rows, rules, title = [row.texts for row in layout.rows], layout.rules, layout.title
    alignments = [_ALIGNMENTS[side] for side in layout.alignments]
    document = Document()
    properties, page, style = (
        document.core_properties,
        document.sections[0],
        document.styles["Normal"],
    )
    properties.author = properties.comments = ""
    style.font.name, style.font.size = "Times New Roman", Pt(10)
    style.paragraph_format.space_after, style.paragraph_format.line_spacing = Pt(1), 1
    page.left_margin = page.right_margin = Inches(1)
    widths = [3 + width for width in layout.widths]
    room = 6.5
    if sum(widths) > PORTRAIT_CHARACTERS:
        page.orientation, room = WD_ORIENT.LANDSCAPE, 9
        page.page_width, page.page_height = page.page_height, page.page_width
    if title:
        document.add_paragraph().add_run(_storable(title)).bold = True
    table = document.add_table(0, len(widths))
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Inches(room * width / max(sum(widths), PORTRAIT_CHARACTERS * 0.8))
    for number, texts in enumerate(rows):
        row = table.add_row()
        if number < min(rules):
            row._tr.get_or_add_trPr().append(_element("tblHeader"))
        sides = ["top"] if number == 0 or number in rules else []
        if number == len(rows) - 1:
            sides.append("bottom")
        for cell, text, alignment in zip(row.cells, texts, alignments, strict=True):
            cell.text = _storable(text)
            cell.paragraphs[0].alignment = getattr(WD_ALIGN_PARAGRAPH, alignment)
            if sides:
                borders = _element("tcBorders")
                borders.extend(_element(side, val="single", sz="6") for side in sides)
                cell._tc.get_or_add_tcPr().append(borders)
    beneath = document.add_paragraph()
    beneath.paragraph_format.space_before = Pt(6)
    beneath.add_run(_storable(" ".join(["Notes.", *layout.paper_notes]))).font.size = Pt(8)
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _element(tag: str, **attributes: str) -> Any:
    """python-docx has no methods for a cell's borders, or for a head that repeats on each page."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _storable(text: str) -> str:
    """XML cannot hold control characters."""
    return "".join(character if character.isprintable() else " " for character in text)
