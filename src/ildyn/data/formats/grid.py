"""Rows of text cells, from a delimited file or a sheet, gathered into a `Table`."""

import gc
import itertools
import operator
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from ildyn.data.formats.header import HEAD_ROWS, find_header, has_row_names, qualtrics_rows
from ildyn.data.table import Table, describe_lines, refuse_large, unique_names
from ildyn.errors import InputError, count, quote
from ildyn.text import tidy

Numbered = tuple[int, list[str]]

_BATCH_CELLS = 100_000


def gather(
    name: str,
    rows: Iterator[Numbered],
    wanted: Collection[str] | None,
    header_rows: int | None,
    line_word: str,
) -> Table:
    """Return the wanted columns, or all. Every row under the header is kept or accounted for."""
    head = list(itertools.islice(rows, HEAD_ROWS))
    header = find_header([cells for _, cells in head], wanted or ())
    if header is None:
        raise InputError(f"{name} is empty. Export the data again.")
    header_line, header_cells = head[header.position]
    if not header.is_names:
        raise InputError(
            f"{name}, {line_word} {header_line}: this looks like data, not like column names. "
            "Add a header row above it."
        )
    below = [cells for _, cells in head[header.position + 1 :]]
    extra = qualtrics_rows(header_cells, below) if header_rows is None else header_rows - 1
    row_names = has_row_names(header_cells, below[extra:])
    names = unique_names(["(row names)"] * row_names + header_cells)
    refuse_large(name, 0, len(names), 0)

    table = Table(name, names, {}, np.zeros(0, dtype=np.int64), np.zeros(0), line_word)
    if header.position:
        table.notes.append(
            f"The header is {line_word} {header_line}; what is above it is not read."
        )
    if row_names:
        table.notes.append("The header is one field short, so the first column is R's row names.")
    if extra and below and not row_names:
        table.labels = {n: tidy(text) for n, text in zip(names, below[0], strict=False) if text}
    data_from = header.position + 1 + extra
    if extra:
        table.skipped["further header rows"] = [n for n, _ in head[header.position + 1 : data_from]]

    # The cyclic collector would walk every young list of cells, and none of them is in a cycle.
    collecting = gc.isenabled()
    gc.disable()
    try:
        _read_rows(table, itertools.chain(head[data_from:], rows), wanted, header_cells, row_names)
    finally:
        if collecting:
            gc.enable()
    return table


def _read_rows(
    table: Table,
    rows: Iterator[Numbered],
    wanted: Collection[str] | None,
    header_cells: list[str],
    row_names: bool,
) -> None:
    width = len(table.header)
    kept = [i for i, name in enumerate(table.header) if wanted is None or name in wanted]
    pieces: list[list[pa.Array]] = [[] for _ in kept]
    lines, fingerprints, short, total = [table.lines], [table.lines], [], 0
    while batch := list(itertools.islice(rows, max(_BATCH_CELLS // width, 1))):
        numbers, records = [], []
        for line, cells in batch:
            if len(cells) != width or not cells[0].strip() or cells == header_cells:
                if why := _holds_no_data(cells, header_cells):
                    table.skipped.setdefault(why, []).append(line)
                    continue
                if len(cells) < len(header_cells) + row_names - (not header_cells[-1].strip()):
                    short.append(line)
                cells = _to_width(table, line, cells)
            numbers.append(line)
            records.append(cells)
        total += len(records)
        refuse_large(table.name, total, width, len(kept))
        lines.append(np.array(numbers, dtype=np.int64))
        contents = (cells[1:] for cells in records) if row_names else records
        fingerprints.append(
            np.fromiter(map(hash, map("\t".join, contents)), np.int64, len(records))
        )
        for position, column in zip(kept, pieces, strict=True):
            column.append(pa.array(list(map(operator.itemgetter(position), records)), pa.string()))
    table.lines, table.fingerprints = np.concatenate(lines), np.concatenate(fingerprints)
    for position, column in zip(kept, pieces, strict=True):
        joined = pa.chunked_array(column, pa.string())
        table.columns[table.header[position]] = pd.Series(pd.arrays.ArrowExtensionArray(joined))
    if short:
        table.warnings.append(
            f"short_rows: {count(len(short), 'row has', 'rows have')} fewer cells than the header "
            f"({describe_lines(table.line_word, short)}). The last cells are taken to be empty; "
            "check that the file is whole and that no cell before them is lost."
        )


def _holds_no_data(cells: list[str], header_cells: list[str]) -> str | None:
    text = "".join(cells).strip()
    if not text.strip("-=_+*|` \x1a"):
        return "empty rows"
    if list(map(tidy, cells)) == list(map(tidy, header_cells)):
        return "further header rows"
    if cells[0].startswith("#") and not "".join(cells[1:]).strip():
        return "comments"
    return None


def _to_width(table: Table, line: int, cells: list[str]) -> list[str]:
    width = len(table.header)
    if surplus := next((cell for cell in cells[width:] if cell.strip()), None):
        raise InputError(
            f"{table.name}, {table.line_word} {line}: there are {len(cells)} cells under a header "
            f"of {width}, and {quote(surplus)} has no column. If a cell holds the separator, as "
            "a decimal comma may, put that cell in quotes or export with another separator."
        )
    return cells[:width] + [""] * (width - len(cells))
