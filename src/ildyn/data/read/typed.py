"""Formats whose columns have types: DataFrames, Parquet, SPSS, Stata and RDS."""

import bz2
import gzip
import lzma
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ildyn import limits
from ildyn.data.table import Table, refuse_large, unique_names, unpacks_too_large
from ildyn.errors import InputError, count, listing


def from_frame(frame: pd.DataFrame, name: str, wanted: Collection[str] | None = None) -> Table:
    """Return a table of the frame's columns and named index levels. The frame is not changed."""
    levels = [level for level in frame.index.names if level is not None and level not in frame]
    frame = (frame.reset_index(level=levels) if levels else frame).reset_index(drop=True)
    header = unique_names(list(frame.columns))
    refuse_large(name, len(frame), len(header), len(wanted or header))
    columns = {title: _plain(frame.iloc[:, position]) for position, title in enumerate(header)}
    fingerprints = np.zeros(len(frame), dtype=np.uint64)
    for column in columns.values():
        hashed = pd.util.hash_pandas_object(column, index=False).to_numpy()
        fingerprints = fingerprints * np.uint64(1_000_003) + hashed
    columns = {title: columns[title] for title in header if wanted is None or title in wanted}
    return Table(name, header, columns, np.arange(1, len(frame) + 1), fingerprints)


def _plain(column: pd.Series) -> pd.Series:
    """Return numbers, stamps and durations as they are, and anything else as text."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Series(np.asarray(column))
    return column if column.dtype.kind in "biufMm" else column.astype("str")


def read_parquet(path: Path, wanted: Collection[str] | None) -> Table:
    import pyarrow.parquet as pq

    with pq.ParquetFile(path) as file:
        shape = file.metadata
        refuse_large(str(path), shape.num_rows, shape.num_columns, shape.num_columns)
        frame = file.read().to_pandas(integer_object_nulls=True)
    table = from_frame(frame, str(path), wanted)
    table.notes.append("A Parquet file.")
    return table


def read_statistical(path: Path, wanted: Collection[str] | None, program: str) -> Table:
    """Read an SPSS or Stata file: codes rather than value labels, and its own missing values."""
    import pyreadstat

    read: Any = pyreadstat.read_sav if program == "SPSS" else pyreadstat.read_dta
    _, shape = read(str(path), metadataonly=True)
    refuse_large(str(path), shape.number_rows or 0, shape.number_columns, shape.number_columns)
    frame, about = read(str(path))
    table = from_frame(frame, str(path), wanted)
    pairs = zip(table.header, about.column_labels, strict=True)
    table.labels = {name: label for name, label in pairs if label}
    table.notes.append(f"A {program} file; values that it declares missing are read as missing.")
    return table


def read_rds(path: Path, wanted: Collection[str] | None) -> Table:
    import rdata

    classes: dict[Any, Any] = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "POSIXct": lambda seconds, _: pd.to_datetime(_floats(seconds), unit="s", utc=True),
        "Date": lambda days, _: pd.to_datetime(_floats(days), unit="D"),
        "difftime": _duration,
    }
    with warnings.catch_warnings():
        # Classes such as tibbles and labelled vectors fall back on their plain R type.
        warnings.filterwarnings("ignore", message="Missing constructor|Unknown encoding")
        parsed = rdata.parser.parse_data(_unpacked(path), extension=path.suffix.lower())
        frame = rdata.conversion.convert(parsed, constructor_dict=classes)
    if isinstance(frame, dict):
        frames = {name: value for name, value in frame.items() if isinstance(value, pd.DataFrame)}
        if len(frames) > 1:
            raise InputError(
                f"{path} holds {count(len(frames), 'data frame')}: {listing(frames)}. "
                "Save the one to analyse with saveRDS()."
            )
        frame = next(iter(frames.values()), None)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{path} holds no data frame. Save one with saveRDS().")
    table = from_frame(frame, str(path), wanted)
    table.notes.append("An R data frame.")
    return table


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _duration(values: Any, attributes: Mapping[str, Any]) -> Any:
    units = {"secs": "s", "mins": "min", "hours": "h", "days": "D", "weeks": "W"}
    return pd.to_timedelta(_floats(values), unit=units[str(attributes["units"][0])])


def _unpacked(path: Path) -> bytes:
    with path.open("rb") as file:
        magic = file.read(2)
    openers: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
    blocks, size = [], 0
    with openers.get(magic, open)(path, "rb") as file:
        while block := file.read(1 << 24):
            blocks.append(block)
            if (size := size + len(block)) > limits.FILE_BYTES:
                raise unpacks_too_large(path)
    return b"".join(blocks)
