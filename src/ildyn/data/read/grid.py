"""Rows of text cells, from a delimited file or a sheet, gathered into a `Table`."""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ildyn.data.read.header import HEAD_ROWS, find_header, has_row_names, qualtrics_rows
from ildyn.data.table import Table, describe_lines, refuse_large, unique_names
from ildyn.errors import Caution, InputError, count, quote
from ildyn.text import tidy

BATCH_CELLS = 200_000


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str  # the row as written, by which repeats are known


class Block(NamedTuple):
    """Rows of one width, by column."""

    lines: Iterable[int]
    texts: list[str]
    columns: list[pa.Array]


#: Given the header's width, yields the rest of a file: regular stretches already as columns.
Rest = Callable[[int], Iterator[Block | list[Row]]]


def gather(
    name: str,
    rows: Iterator[Row],
    wanted: Collection[str] | None,
    header_rows: int | None,
    line_word: str,
    separator: str | None = None,
    rest: Rest | None = None,
) -> Table:
    """Return the wanted columns, or all. Every row under the header is kept or accounted for."""
    head = list(itertools.islice(rows, HEAD_ROWS))
    found = find_header([row.cells for row in head], wanted or ())
    if found is None:
        raise InputError(f"{name} is empty. Export the data again.")
    header, *below = head[found.position :]
    if not found.is_names:
        raise InputError(
            f"{name}, {line_word} {header.line}: this looks like data, not like column names. "
            "Add a header row above it."
        )
    cells = [row.cells for row in below]
    extra = qualtrics_rows(header.cells, cells) if header_rows is None else header_rows - 1
    row_names = has_row_names(header.cells, cells[extra:])
    names = unique_names(["(row names)", *header.cells] if row_names else header.cells)
    refuse_large(name, 0, len(names), 0)

    table = Table(name, names, {}, np.zeros(0, dtype=np.int64), np.zeros(0), line_word, separator)
    if found.position:
        table.notes.append(
            f"The header is {line_word} {header.line}; what is above it is not read."
        )
    if row_names:
        table.notes.append("The header is one field short, so the first column is R's row names.")
    if extra and below:
        table.labels = {n: tidy(text) for n, text in zip(names, cells[0], strict=False) if text}
        table.skipped["further header rows"] = [row.line for row in below[:extra]]

    size = max(BATCH_CELLS // len(names), 1)
    later = rest(len(names)) if rest else iter(lambda: list(itertools.islice(rows, size)), [])
    _Gatherer(table, header.cells, wanted, row_names).fill(itertools.chain([below[extra:]], later))
    return table


class _Gatherer:
    def __init__(
        self, table: Table, header: list[str], wanted: Collection[str] | None, row_names: bool
    ) -> None:
        self._table, self._header, self._row_names = table, header, row_names
        self._kept = [i for i, name in enumerate(table.header) if wanted is None or name in wanted]
        self._short: list[int] = []

    def fill(self, batches: Iterator[Block | list[Row]]) -> None:
        table, total = self._table, 0
        pieces: list[list[pa.Array]] = [[] for _ in self._kept]
        lines, fingerprints = [table.lines], [table.lines]
        for batch in batches:
            block = self._without_blanks(batch if isinstance(batch, Block) else self._block(batch))
            total += len(block.texts)
            refuse_large(table.name, total, len(table.header), len(self._kept))
            texts = block.texts
            if self._row_names:
                texts = [text.partition(table.separator or "\t")[2] for text in texts]
            fingerprints.append(np.fromiter(map(hash, map(str.rstrip, texts)), np.int64))
            lines.append(np.fromiter(block.lines, np.int64))
            for position, column in zip(self._kept, pieces, strict=True):
                column.append(block.columns[position])
        table.lines, table.fingerprints = np.concatenate(lines), np.concatenate(fingerprints)
        for position, column in zip(self._kept, pieces, strict=True):
            joined = pd.arrays.ArrowExtensionArray(pa.chunked_array(column, pa.string()))
            table.columns[table.header[position]] = pd.Series(joined)
        for skipped_lines in table.skipped.values():
            skipped_lines.sort()
        if self._short:
            table.warnings.append(
                Caution(
                    "short_rows",
                    f"{count(len(self._short), 'row has', 'rows have')} fewer cells than the "
                    f"header ({describe_lines(table.line_word, self._short)}). The last cells are "
                    "taken to be empty; check that the file is whole and no earlier cell is lost.",
                )
            )

    def _block(self, rows: list[Row]) -> Block:
        width = len(self._table.header)
        rows = [row for row in rows if len(row.cells) == width or not self._skips(*row[:2])]
        whole = (row.cells if len(row.cells) == width else self._to_width(row) for row in rows)
        cells = pa.array(list(itertools.chain.from_iterable(whole)), pa.string())
        columns = [cells[position::width] for position in range(width)]
        return Block([row.line for row in rows], [row.text for row in rows], columns)

    def _without_blanks(self, block: Block) -> Block:
        """Drop empty rows, comments and repeated headers. The first cell tells which to examine."""
        first = block.columns[0]
        blank = pc.match_substring_regex(first, r"^[^\pL\pN]*$|^#")
        again = pc.equal(pc.utf8_trim(first, ' "\ufeff'), tidy(self._header[0]))
        suspects, lines = np.flatnonzero(pc.or_(blank, again)), np.fromiter(block.lines, np.int64)
        if not suspects.size:
            return block
        kept = np.ones(len(lines), dtype=bool)
        rows = zip(*(column.take(suspects).to_pylist() for column in block.columns), strict=True)
        for position, cells in zip(suspects, rows, strict=True):
            kept[position] = not self._skips(int(lines[position]), list(cells))
        texts = list(itertools.compress(block.texts, kept))
        return Block(lines[kept], texts, [column.filter(kept) for column in block.columns])

    def _skips(self, line: int, cells: list[str]) -> bool:
        """Return whether a row holds no data, and if so record why."""
        if not "".join(cells).strip().strip("-=_+*|` \x1a"):
            why = "empty rows"
        elif all(
            tidy(a) == tidy(b) for a, b in itertools.zip_longest(cells, self._header, fillvalue="")
        ):
            why = "further header rows"
        elif cells[0].startswith("#") and not "".join(cells[1:]).strip():
            why = "comments"
        else:
            return False
        self._table.skipped.setdefault(why, []).append(line)
        return True

    def _to_width(self, row: Row) -> list[str]:
        table, width = self._table, len(self._table.header)
        if surplus := next((cell for cell in row.cells[width:] if cell.strip()), None):
            raise InputError(
                f"{table.name}, {table.line_word} {row.line}: there are {len(row.cells)} cells "
                f"under a header of {width}, and {quote(surplus)} has no column. If a cell holds "
                "the separator, as a decimal comma may, put it in quotes or use another separator."
            )
        if len(row.cells) < width - (not self._header[-1].strip()):
            self._short.append(row.line)
        return row.cells[:width] + [""] * (width - len(row.cells))
