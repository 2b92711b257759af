"""Excel and OpenDocument workbooks, through calamine."""

import itertools
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook

from ildyn import limits
from ildyn.data.read.grid import Row, gather
from ildyn.data.read.header import HEAD_ROWS, find_header
from ildyn.data.table import Table, cell_text, refuse_large, unpacks_too_large
from ildyn.errors import InputError, UndecidedError, count, listing, quote, suggest
from ildyn.study.schema import Source


def read_spreadsheet(path: Path, source: Source, wanted: Collection[str] | None) -> Table:
    errors = _inspect_archive(path) if zipfile.is_zipfile(path) else 0
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    names = workbook.sheet_names
    if source.sheet is not None and source.sheet not in names:
        hint = suggest(source.sheet, names)
        raise InputError(f"{path} has no sheet {quote(source.sheet)}. {hint}")
    sheets = [workbook.get_sheet_by_name(name) for name in names if source.sheet in (None, name)]
    sheet = _choose(path, [sheet for sheet in sheets if sheet.height], wanted)
    refuse_large(str(path), sheet.height, sheet.width, sheet.width)
    name = f"{path}, sheet {quote(sheet.name)}" if len(names) > 1 else str(path)
    table = gather(name, _rows(sheet), wanted, source.header_rows, "row")
    table.notes.insert(0, f"A workbook; the sheet read is {quote(sheet.name)}.")
    if errors:
        table.warn(
            "error_cells",
            f"the workbook has {count(errors, 'cell')} with an error such as "
            "#DIV/0!. Any in the study's columns is read as missing.",
        )
    return table


def _inspect_archive(path: Path) -> int:
    """Refuse what is no workbook or too large, and count the error cells, which calamine blanks."""
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.FILE_BYTES:
            raise unpacks_too_large(path)
        if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            raise InputError(f"{path} is a zip archive. Unpack it, and name the file inside.")
        errors = 0
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with archive.open(name) as sheet:
                    while block := sheet.read(1 << 24):
                        errors += (block + sheet.readline(200)).count(b' t="e"')
        return errors


def _choose(
    path: Path, sheets: list[CalamineSheet], wanted: Collection[str] | None
) -> CalamineSheet:
    """Return the one sheet that has the study's columns, or the one that has a table."""
    if not sheets:
        raise InputError(f"{path} is empty. Export the data again.")
    scores = []
    for sheet in sheets:
        head = [cells for _, cells, _ in itertools.islice(_rows(sheet), HEAD_ROWS)]
        header = find_header(head, wanted or ())
        is_table = header is not None and header.width > 2 and len(head) > 2
        scores.append((header.matches if header else 0, is_table))
    best = [sheet for sheet, score in zip(sheets, scores, strict=True) if score == max(scores)]
    if len(best) > 1:
        names = listing(sheet.name for sheet in best)
        raise UndecidedError(
            f"{path}: the sheets {names} could each be the data. Name one, as in "
            f"`data: {{file: ..., sheet: {quote(best[0].name)}}}`.",
            ("data", "sheet"),
            f"Which sheet holds the data? One of {names}.",
        )
    return best[0]


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    for number, cells in enumerate(sheet.iter_rows(), start=1):
        texts = [cell_text(cell) for cell in cells]
        yield number, texts, "\t".join(texts)
