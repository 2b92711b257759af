"""Write files whole or not at all, and tables that a spreadsheet will not run."""

import contextlib
import json
import math
import os
import re
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import pandas as pd

from ildyn.errors import InputError

# Spreadsheets run a cell that starts with one of these. An apostrophe keeps it text, and one
# that the text has already is doubled, so that reading can undo exactly what writing did.
_FORMULA = re.compile(r"^(?='*[=+\-@\t\r])")
_GUARDED = re.compile(r"^'(?='*[=+\-@\t\r])")


_WRITTEN: ContextVar[list[Path]] = ContextVar("written")


@contextlib.contextmanager
def noting_writes() -> Iterator[list[Path]]:
    """Yield a list that gains each file written meanwhile."""
    token = _WRITTEN.set([])
    try:
        yield _WRITTEN.get()
    finally:
        _WRITTEN.reset(token)


@contextlib.contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` once it is complete."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}-{path.name}")
    try:
        yield partial
        partial.replace(path)
        _WRITTEN.get([]).append(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON, in which a number that is not finite becomes null."""
    write_text(path, json.dumps(_finite(content), indent=1, ensure_ascii=False) + "\n")


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} is damaged ({error}). Delete it, and build it again.")


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (ValueError, RecursionError) as error:
        raise damaged(path, error) from None


def _guard(cell: Any) -> Any:
    return _FORMULA.sub("'", cell) if isinstance(cell, str) else cell


def _needs_guard(column: pd.Series) -> bool:
    """Look at each text once. A column of other objects may hold anything."""
    return column.dtype != "str" or any(map(_FORMULA.match, column.dropna().unique()))


def write_csv(path: Path, table: pd.DataFrame) -> None:
    guarded = table.set_axis(range(table.shape[1]), axis="columns")
    for position, dtype in guarded.dtypes.items():
        if dtype.kind not in "biuf" and _needs_guard(guarded[position]):
            guarded[position] = guarded[position].map(_guard)
    with atomic(path) as partial:
        header = [_guard(str(name)) for name in table.columns]
        guarded.to_csv(partial, index=False, header=header, lineterminator="\n")


def read_csv(path: Path, text_columns: list[str]) -> pd.DataFrame:
    """Read what `write_csv` wrote. `text_columns` stay text even where they look like numbers."""
    types = dict.fromkeys(text_columns, "str")
    table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
    for name in table.columns.intersection(text_columns):
        table[name] = table[name].fillna("").map(lambda cell: _GUARDED.sub("", cell))
    return table
