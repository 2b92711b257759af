"""A manuscript as a Word file, with tables and figures in APA style."""

import re
from datetime import datetime
from pathlib import Path
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Pt, RGBColor

from ildyn.reporting.documents.content import Manuscript, Table
from ildyn.results.files import atomic

WIDTH, FONT = 6.5, "Times New Roman"  # inches between the margins


def _clean(text: str) -> str:
    """Return text without backticks, and without the characters that XML cannot hold."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text.replace("`", ""))


def _write(paragraph: Any, text: str, size: float | None = None) -> None:
    """Add text, with statistical symbols in italics."""
    pieces = re.split(r"\b(p|z|r|SD|SE|df)\b(?= [<=]|$)", _clean(text))
    for position, piece in enumerate(pieces):
        run = paragraph.add_run(piece)
        if position % 2:
            run.italic = True
        if size:
            run.font.size = Pt(size)


def _rule(cell: Any, *sides: str) -> None:
    lines = "".join(f'<w:{side} w:val="single" w:sz="6" w:color="000000"/>' for side in sides)
    borders = parse_xml(f"<w:tcBorders {nsdecls('w')}>{lines}</w:tcBorders>")
    cell._tc.get_or_add_tcPr().append(borders)  # python-docx has no interface for borders


def _caption(document: Any, label: str, title: str) -> None:
    for text, style in [(label, "bold"), (title, "italic")]:
        paragraph = document.add_paragraph()
        setattr(paragraph.add_run(_clean(text)), style, True)
        paragraph.paragraph_format.keep_with_next = True
        paragraph.paragraph_format.space_before = Pt(18 if style == "bold" else 0)


def _note(document: Any, note: str) -> None:
    if note:
        paragraph = document.add_paragraph()
        paragraph.paragraph_format.space_before = Pt(4)
        label = paragraph.add_run("Note. ")
        label.italic, label.font.size = True, Pt(10)
        _write(paragraph, note, 10)


def _table(document: Any, table: Table) -> None:
    rows, grid = table.rows, document.add_table(0, len(table.cells.columns))
    grid.autofit = False
    for column, share in zip(grid.columns, table.shares, strict=True):
        column.width = Inches(WIDTH * share)
    for number, texts in enumerate(rows):
        for position, (cell, text) in enumerate(zip(grid.add_row().cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            # By its identifier: python-docx would search all styles for each cell.
            paragraph._p.style = "TableNumber" if position >= len(table.widths) else "TableText"
            _write(paragraph, text)
            if number in (0, len(rows) - 1):
                _rule(cell, *(["top", "bottom"] if number == 0 else ["bottom"]))


def _new() -> Any:
    document = docx.Document()
    for section in document.sections:
        section.left_margin = section.right_margin = Inches(1)
    for name in ("Normal", "Heading 1", "Heading 2"):
        style = document.styles[name]
        style.font.name, style.font.size, style.font.color.rgb = FONT, Pt(12), RGBColor(0, 0, 0)
    document.styles["Heading 1"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    for name, side in {"Text": WD_ALIGN_PARAGRAPH.LEFT, "Number": WD_ALIGN_PARAGRAPH.RIGHT}.items():
        style = document.styles.add_style(f"Table {name}", WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size = document.styles["Normal"], Pt(9)
        style.paragraph_format.space_after, style.paragraph_format.alignment = Pt(2), side
    about = document.core_properties
    about.author = about.last_modified_by = about.comments = ""
    about.created = about.modified = datetime(2000, 1, 1)  # so that equal fits give equal text
    return document


def write_word(manuscript: Manuscript, path: Path) -> None:
    document = _new()
    document.add_heading(_clean(manuscript.title), 1)
    for heading, paragraphs in [("Method", [manuscript.methods]), ("Results", manuscript.results)]:
        document.add_heading(heading, 1)
        for text in paragraphs:
            _write(paragraph := document.add_paragraph(), text)
            paragraph.paragraph_format.first_line_indent = Inches(0.5)
            paragraph.paragraph_format.line_spacing = 2
    for number, table in enumerate(manuscript.tables, start=1):
        _caption(document, f"Table {number}", table.title)
        _table(document, table)
        _note(document, table.note)
    for number, figure in enumerate(manuscript.figures, start=1):
        _caption(document, f"Figure {number}", figure.title)
        document.add_picture(f"{figure.stem}.png", width=Inches(WIDTH))
        _note(document, figure.note)
    appendices = [("The Fitted Equations", manuscript.equations, None)]
    for heading, lines, style in [
        *appendices,
        ("Before You Submit", manuscript.warnings, "List Bullet"),
    ]:
        if lines:
            document.add_heading(heading, 1)
        for line in lines:
            _write(document.add_paragraph(style=style), line, 10)
    with atomic(path) as partial:
        document.save(str(partial))
