"""CSV and TSV files, as people save them."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from ildyn.data.read.grid import BATCH_CELLS, Block, Row, gather
from ildyn.data.read.header import HEAD_ROWS, find_header
from ildyn.data.table import Table
from ildyn.errors import InputError, quote
from ildyn.progress import reading
from ildyn.study.schema import Source
from ildyn.text import encoding_of

#: In order of preference where two fit equally: a comma may also be a decimal mark.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}

csv.field_size_limit(10_000_000)


def read_delimited(path: Path, source: Source, wanted: Collection[str] | None) -> Table:
    with path.open("rb") as file:
        head = file.read(4096)
        accented = itertools.filterfalse(bytes.isascii, file)  # no other line tells the encoding
        encoding = source.encoding or encoding_of(head + b"".join(accented))
    western = encoding in ("cp1252", "latin-1") and not source.encoding
    if (western or encoding == "utf-8") and head.count(0) > len(head) / 100 + 1:
        raise InputError(
            f"{path} is not text, nor xlsx, SPSS, Stata, RDS or Parquet. Export it as one of those."
        )
    try:
        table = _read(path, encoding, source, wanted)
    except UnicodeError:
        raise InputError(
            f"{path} is not valid {encoding} text. Set `encoding` under `data:`, or save the "
            "file again as UTF-8."
        ) from None
    if western:
        table.notes.append(
            f"The file is not UTF-8, and is read as Western European ({encoding}). "
            "If names look wrong, set `encoding` under `data:`."
        )
    return table


def _read(path: Path, encoding: str, source: Source, wanted: Collection[str] | None) -> Table:
    with reading(path) as raw, io.TextIOWrapper(raw, encoding=encoding, newline="") as file:
        head = list(itertools.islice(file, HEAD_ROWS))
        declared = re.fullmatch(r'\ufeff?"?sep=(.)"?\W*', head[0]) if head else None
        if declared:
            head[0] = "\n"
        separator = source.separator or (declared[1] if declared else _separator(head, wanted))
        if separator is None:
            raise InputError(
                f"{path} has no two columns: none of its lines is split by commas, semicolons, "
                "tabs, bars or spaces. Export it again, or set `separator` under `data:`."
            )
        records = _Records(str(path), itertools.chain(head, file), separator)
        table = gather(
            str(path), records.rows(), wanted, source.header_rows, "line", separator, records.rest
        )
    shown = encoding.removesuffix("-sig").upper()
    table.notes.insert(
        0, f"{shown} text, separated by {SEPARATORS.get(separator, quote(separator))}."
    )
    return table


def _separator(head: list[str], wanted: Collection[str] | None) -> str | None:
    """Return the separator under which the first lines look most like a table."""
    scores = {}
    for preference, separator in enumerate(SEPARATORS):
        with contextlib.suppress(csv.Error):
            rows = list(csv.reader(head, delimiter=separator, skipinitialspace=True))
            header = find_header(rows, wanted or ())
            if header is None:
                return ","  # an empty file, which is reported as such
            if header.width > 1:
                regular = header.agreement > 0.7
                scores[separator] = (
                    header.matches,
                    regular and separator != " ",
                    regular,
                    header.is_names,
                    -header.position,
                    0 if separator == " " else header.width,
                    -preference,
                )
    return max(scores, key=scores.__getitem__, default=None)


class _Records:
    """A file's records, by `csv`. Arrow takes stretches of one full row a line twice as fast."""

    def __init__(self, name: str, lines: Iterator[str], separator: str) -> None:
        self._name, self._lines, self._separator = name, lines, separator
        self._line = 1

    def rows(self, first: Iterable[str] = ()) -> Iterator[Row]:
        """Yield records one by one.

        Irregular quotes, as in `"a" , "b"`, are accepted except in a record that spans lines:
        there an unclosed quote would swallow the rows after it without a word.
        """
        written: list[str] = []

        def noted() -> Iterator[str]:
            for line in itertools.chain(first, self._lines):
                written.append(line)
                yield line

        reader = csv.reader(noted(), delimiter=self._separator, skipinitialspace=True)
        try:
            for cells in reader:
                if len(written) > 1:
                    next(csv.reader(written, reader.dialect, strict=True))
                row = Row(self._line, cells, "".join(written))
                self._line += len(written)
                written.clear()
                yield row
        except csv.Error:
            raise InputError(
                f"{self._name}, line {self._line}: a quote opens a cell here and the file's "
                "quotes do not pair up, so rows would run together. Close or remove the quote."
            ) from None

    def rest(self, width: int) -> Iterator[Block | list[Row]]:
        while lines := list(itertools.islice(self._lines, max(BATCH_CELLS // width, 1))):
            stop = self._line + len(lines)
            if columns := self._regular(lines, width):
                yield Block(range(self._line, stop), lines, columns)
                self._line = stop
                continue
            batch = []
            for row in self.rows(lines):
                batch.append(row)
                if self._line >= stop:
                    break
            yield batch

    def _regular(self, lines: list[str], width: int) -> list[pa.Array] | None:
        text, names = "".join(lines).encode(), list(map(str, range(width)))
        if self._separator == " " or not self._separator.isascii() or lines[-1].count('"') % 2:
            return None
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(text),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(text) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self._separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        return (
            [column.combine_chunks() for column in table.columns]
            if len(table) == len(lines)
            else None
        )
