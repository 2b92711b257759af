"""Find the header among a sheet's first rows, below any titles."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from ildyn.text import tidy

#: How many rows are searched for the header.
HEAD_ROWS = 200

Row = Sequence[str]

_VALUE = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?|\d+[-/.]\d+[-/.]\d+.*")


class Header(NamedTuple):
    position: int  # among the rows that were searched
    matches: int  # how many of the wanted names it has
    is_names: bool  # False if the row looks like data
    agreement: float  # the share of later rows that are as wide, give or take R's row names
    width: int


def find_header(rows: Sequence[Row], wanted: Collection[str]) -> Header | None:
    """Return the first row with the most wanted names, or else the first well-filled row."""
    cells = [[tidy(cell) for cell in row] for row in rows]
    filled = [sum(map(bool, row)) for row in cells]
    if not any(filled):
        return None
    sizes = [(len(row), n) for row, n in zip(cells, filled, strict=True)]
    matches = [len({re.sub(r" \(\d+\)$", "", n) for n in wanted} & set(row)) for row in cells]
    if max(matches) >= min(2, max(len(wanted), 1)):
        position = matches.index(max(matches))
    else:
        usual = Counter(width for width, n in sizes if n).most_common(1)[0][0]
        tabular = [n if abs(width - usual) <= 1 else 0 for width, n in sizes]
        position = next(i for i, n in enumerate(tabular) if n >= 0.75 * max(tabular))
    header = cells[position]
    widths = [width for width, n in sizes[position + 1 :] if n]
    agreeing = max(widths.count(len(header) + extra) for extra in (-1, 0, 1))
    values = sum(bool(_VALUE.fullmatch(cell)) for cell in header)
    return Header(
        position=position,
        matches=matches[position],
        is_names=matches[position] >= 2 or values < filled[position] / 2,
        agreement=agreeing / len(widths) if widths else 1.0,
        width=len(header),
    )


def qualtrics_rows(header: Row, below: Sequence[Row]) -> int:
    """Return how many rows under the header Qualtrics added: question texts, then import IDs."""
    for position, row in enumerate(below[:2]):
        if any(cell.lstrip().startswith('{"ImportId"') for cell in row):
            return position + 1
    pairs = set(zip(map(tidy, header), map(tidy, below[0]), strict=False)) if below else set()
    known = {("StartDate", "Start Date"), ("RecordedDate", "Recorded Date")}
    return int(bool(pairs & (known | {("ResponseId", "Response ID")})))


def has_row_names(header: Row, below: Sequence[Row]) -> bool:
    """Return whether this is R's layout: rows one field longer, each led by its own name."""
    rows = [row for row in below if any(row)]
    if any(len(row) != len(header) + 1 for row in rows):
        return False
    return any(row[-1].strip() for row in rows) and len({row[0] for row in rows}) == len(rows)
