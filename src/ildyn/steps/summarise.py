"""Gather a simulation's batches, and summarise them."""

import importlib
from pathlib import Path

import pandas as pd

from ildyn.results.files import read_csv, write_csv


def summarise(batches: list[str], by: str, out: Path) -> None:
    """`by` is a function of ildyn.experiments, as "module.function"."""
    module, function = by.split(".")
    replicates = pd.concat([read_csv(Path(batch), []) for batch in batches], ignore_index=True)
    summary = getattr(importlib.import_module(f"ildyn.experiments.{module}"), function)(replicates)
    write_csv(out / "replicates.csv", replicates)
    write_csv(out / "summary.csv", summary.assign(simulated=True))
