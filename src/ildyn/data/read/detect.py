"""Choose the reader by a file's first bytes, and by its ending where those do not say."""

from collections.abc import Collection
from pathlib import Path

from ildyn import limits
from ildyn.data.read import typed
from ildyn.data.read.delimited import read_delimited
from ildyn.data.read.spreadsheet import read_spreadsheet
from ildyn.data.table import Table
from ildyn.errors import InputError, suggest
from ildyn.study.schema import Source

_MAGIC = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1": "Parquet",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    b"<sta": "Stata",
}
_ENDINGS = {".dta": "Stata", ".rds": "R", ".rda": "R", ".rdata": "R"}


def read_file(path: Path, source: Source, wanted: Collection[str] | None) -> Table:
    """Return the file's table, opened for reading only. `wanted` is None for every column."""
    kind = _kind(path)
    if kind == "text":
        return read_delimited(path, source, wanted)
    try:
        if kind == "workbook":
            return read_spreadsheet(path, source, wanted)
        if kind == "Parquet":
            return typed.read_parquet(path, wanted)
        if kind == "R":
            return typed.read_rds(path, wanted)
        return typed.read_statistical(path, wanted, kind)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # Each library has its own errors for a damaged or protected file.
        raise InputError(
            f"{path} cannot be read as a {kind} file ({type(error).__name__}: {error}). "
            "If it is damaged or has a password, export it again."
        ) from None


def _kind(path: Path) -> str:
    if not path.is_file():
        beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggest(path.name, beside)
        hint = hint if hint.startswith("Did") else "Paths in a study file start from its folder."
        raise InputError(f"There is no data file {path}. {hint}")
    if path.stat().st_size > limits.FILE_BYTES:
        raise InputError(f"{path} is past the limit of {limits.FILE_BYTES:,} bytes. Export less.")
    with path.open("rb") as file:
        magic = file.read(4)
    kind = _MAGIC.get(magic) or _ENDINGS.get(path.suffix.lower())
    if kind is None and magic.startswith((b"\x1f\x8b", b"\xfd7z", b"BZh9")):
        raise InputError(f"{path} is compressed. Unpack it, and name the file inside.")
    return kind or "text"
