"""CSV and TSV files, as people save them."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from ildyn.data.formats.grid import Numbered, gather
from ildyn.data.formats.header import HEAD_ROWS, find_header
from ildyn.data.table import Table
from ildyn.errors import InputError, quote
from ildyn.progress import reading
from ildyn.study.schema import Source
from ildyn.text import likely_encodings

#: In order of preference where two fit equally: a comma may also be a decimal mark.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}

csv.field_size_limit(10_000_000)


class _StrayQuoteError(Exception):
    pass


def read_delimited(path: Path, source: Source, wanted: Collection[str] | None) -> Table:
    with path.open("rb") as file:
        head = file.read(4096)
    encodings = [source.encoding] if source.encoding else likely_encodings(head)
    if encodings[0] == "utf-8" and head.count(0) > len(head) / 100 + 1:
        raise InputError(
            f"{path} is not text, nor xlsx, SPSS, Stata, RDS or Parquet. Export it as one of those."
        )
    for encoding in encodings:
        with contextlib.suppress(UnicodeError):
            try:
                table = _read(path, encoding, source, wanted, strict=True)
            except _StrayQuoteError:
                table = _read(path, encoding, source, wanted, strict=False)
            if encoding in ("cp1252", "latin-1") and not source.encoding:
                table.notes.append(
                    f"The file is not UTF-8, and is read as Western European ({encoding}). "
                    "If names look wrong, set `encoding` under `data:`."
                )
            return table
    raise InputError(
        f"{path} is not valid {encodings[0]} text. Set `encoding` under `data:`, or save the "
        "file again as UTF-8."
    )


def _read(
    path: Path, encoding: str, source: Source, wanted: Collection[str] | None, strict: bool
) -> Table:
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
        rows = _records(str(path), itertools.chain(head, file), separator, strict)
        table = gather(str(path), rows, wanted, source.header_rows, "line")
    table.separator = separator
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
                    header.width * (separator != " "),
                    -preference,
                )
    return max(scores, key=scores.__getitem__, default=None)


def _records(name: str, lines: Iterable[str], separator: str, strict: bool) -> Iterator[Numbered]:
    """Yield each record with its first line.

    With irregular quotes, as in `"a" , "b"`, no record may span lines: an unclosed quote would
    swallow the rows after it without a word.
    """
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if not strict and reader.line_num > line:
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise _StrayQuoteError from None
        raise InputError(
            f"{name}, line {line}: a quote (\") opens a cell here and the file's quotes do not "
            "pair up, so rows would run together. Close or remove the quote."
        ) from None
