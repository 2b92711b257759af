"""Write a simulated stand-in for a paper's private study."""

import importlib
from pathlib import Path

from ildyn.results.files import write_csv


def write(module: str, seed: int, out: Path) -> None:
    write_csv(out, importlib.import_module(f"ildyn.experiments.{module}").table(seed))
