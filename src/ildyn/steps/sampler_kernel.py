"""Compile a sampler once, before the jobs that would each wait for it."""

import importlib
from pathlib import Path

from ildyn.results.files import write_text


def warm(kind: str, out: Path) -> None:
    importlib.import_module(f"ildyn.kinds.{kind}.estimation.chain").warm()
    write_text(out, f"The sampler of {kind} is compiled and cached.\n")
