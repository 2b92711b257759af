"""A data file's unconverted cells, with the line that each row came from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ildyn import limits
from ildyn.arrays import Indices
from ildyn.errors import Caution, InputError, listing, quote, suggest
from ildyn.text import tidy


@dataclass
class Table:
    name: str
    header: list[str]  # every column's name, made unique
    columns: dict[str, pd.Series]  # those that were asked for: text, or as the format typed them
    lines: Indices
    fingerprints: np.ndarray  # equal for rows that are the same in every column of the file
    line_word: str = "row"
    separator: str | None = None
    skipped: dict[str, list[int]] = field(default_factory=dict)  # lines without data, by reason
    labels: dict[str, str] = field(default_factory=dict)  # that the file gives its columns
    notes: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)
    concerns: dict[Caution, list[str]] = field(default_factory=dict)  # each one's columns

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int, column: str | None = None) -> str:
        """Return 'diary.csv, line 212, column "happy"'."""
        place = f"{self.name}, {self.line_word} {self.lines[row]}"
        return place if column is None else f"{place}, column {quote(column)}"

    def some_lines(self, rows: Indices) -> str:
        return describe_lines(self.line_word, self.lines[rows])

    def warn(self, name: str, explanation: str, columns: Sequence[str] = ()) -> None:
        self.warnings.append(warning := Caution(name, explanation))
        self.concerns[warning] = list(columns)

    def require(self, name: str, asked_by: str) -> None:
        """Raise an `InputError` unless the table has exactly one column of this name."""
        if tidy(name) in self.header:
            return
        start = f"{asked_by}: " if asked_by else ""
        if name.casefold() == "none":
            raise InputError(f"{start}{self.name} has no such column. For none, write null.")
        if f"{tidy(name)} (2)" in self.header:
            copies = [column for column in self.header if column.startswith(f"{tidy(name)} (")]
            raise InputError(
                f"{start}{self.name} has {len(copies)} columns named {quote(name)}. "
                f"Say which: from the left, they are {listing(copies)}."
            )
        hint = suggest(name, self.header)
        raise InputError(f"{start}{self.name} has no column {quote(name)}. {hint}")

    def column(self, name: str) -> pd.Series:
        return self.columns[tidy(name)]

    def release(self, name: str) -> None:
        """Free a column's cells once they have been converted."""
        del self.columns[tidy(name)]


def describe_lines(word: str, lines: Sequence[int] | Indices, most: int = 5) -> str:
    """Return "line 7" or "lines 7, 9, 12, 40, 41 and 30 more"."""
    more = f" and {len(lines) - most:,} more" if len(lines) > most else ""
    return f"{word}{'s' if len(lines) > 1 else ''} {', '.join(map(str, lines[:most]))}{more}"


def unique_names(cells: Sequence[object]) -> list[str]:
    """Return tidy names. Repeats become "mood (1)" and "mood (2)"; a blank, "(column 3)"."""
    names = [tidy(str(cell)) or f"(column {i + 1})" for i, cell in enumerate(cells)]
    totals, seen = Counter(names), Counter[str]()
    taken, unique = set(names), []
    for name in names:
        candidate = name
        while totals[name] > 1 and candidate in taken:
            seen[name] += 1
            candidate = f"{name} ({seen[name]})"
        taken.add(candidate)
        unique.append(candidate)
    return unique


def refuse_large(name: str, rows: int, columns: int, columns_read: int) -> None:
    for size, limit, what in [
        (rows, limits.ROWS, "rows"),
        (columns, limits.COLUMNS, "columns"),
        (rows * columns_read, limits.CELLS, "cells to read"),
    ]:
        if size > limit:
            raise InputError(f"{name} is past the limit of {limit:,} {what}. Export less of it.")


def unpacks_too_large(path: object) -> InputError:
    return InputError(f"{path} unpacks past the limit of {limits.FILE_BYTES:,} bytes. Export less.")


def cell_text(value: object) -> str:
    """Return a typed cell as a CSV would hold it; whole numbers have no decimal point."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(int(value) if value.is_integer() else value)
    return "" if value is None or value is pd.NaT or value is pd.NA else str(value)


def distinct_texts(column: pd.Series) -> tuple[Indices, list[str]]:
    """Return a column as codes into its distinct tidy texts, which are in order of appearance."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    merged, texts = pd.factorize(np.array([tidy(cell_text(v)) for v in distinct], dtype=object))
    return merged[codes], list(texts)
