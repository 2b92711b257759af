"""What each column of a table seems to hold."""

import re
from typing import NamedTuple

import numpy as np

from ildyn.arrays import Indices, Vector
from ildyn.data.parse.dates import are_compact, meanings
from ildyn.data.parse.numbers import MISSING_WORDS, readings
from ildyn.data.table import Table, distinct_texts

#: Guesses are made from this many rows; the draft is then checked against all of them.
SAMPLE_ROWS = 100_000

_CLOCK = re.compile(r"(?<!\d)\d{1,2}:\d\d")


class Column(NamedTuple):
    name: str
    kind: str  # number, stamp, date, clock, text or empty
    codes: Indices  # equal for equal cells; -1 where missing
    texts: list[str]
    numbers: Vector
    words: list[str]  # cells of a column of numbers or times that are neither

    @property
    def distinct(self) -> int:
        return len(np.unique(self.codes[self.codes >= 0]))

    def is_named(self, pattern: str) -> bool:
        """Return whether the pattern matches the name, read as lower-case words."""
        words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", self.name).lower().strip()
        return bool(re.search(pattern, words))


def describe(table: Table, name: str) -> Column:
    codes, texts = distinct_texts(table.column(name).iloc[:SAMPLE_ROWS])
    missing = np.array([text.casefold() in MISSING_WORDS for text in texts])
    present = [text for text, absent in zip(texts, missing, strict=True) if not absent]
    kinds = [_kind(text) for text in present[:: len(present) // 500 + 1]]
    others = kinds.count("text")
    kind = max(sorted(set(kinds) - {"text"}), key=kinds.count, default="text" if kinds else "empty")
    kind = "stamp" if kind == "date" and "stamp" in kinds else kind
    kind = "text" if others > 3 or others >= len(kinds) - others > 0 else kind
    numbers = np.full(len(texts), np.nan)
    if kind == "number":
        found = [readings(text) for text in texts]
        mark = "comma" if any(set(options) == {"comma"} for options in found) else "point"
        numbers = np.array([options.get(mark, np.nan) for options in found])
    words = [] if kind == "text" else [text for text in present if not re.search(r"\d", text)]
    return Column(name, kind, np.where(missing[codes], -1, codes), texts, numbers[codes], words)


def with_compact_dates(column: Column) -> Column:
    """Return a column of numbers like 20210125 or 202101251430 as one of dates or stamps."""
    texts = [text for text in column.texts[:500] if text[:1].isdigit()]
    if column.kind != "number" or column.is_named("id$") or not are_compact(texts):
        return column
    return column._replace(kind="stamp" if np.nanmax(column.numbers) > 1e8 else "date")


def _kind(text: str) -> str:
    if readings(text):
        return "number"
    if clock := _CLOCK.search(text):
        before = text[: clock.start()].rstrip(" T_,")
        return "clock" if not before else "stamp" if meanings(before) else "text"
    return "date" if meanings(text) else "text"
