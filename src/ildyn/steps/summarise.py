"""Gather a simulation's batches, and summarise them."""

from pathlib import Path

import pandas as pd

from ildyn.experiments import summaries
from ildyn.results.files import read_csv, write_csv


def summarise(batches: list[str], out: Path) -> None:
    replicates = pd.concat([read_csv(Path(batch), []) for batch in batches], ignore_index=True)
    summary = getattr(summaries, out.name.removeprefix("ou_"))(replicates)
    write_csv(out / "replicates.csv", replicates)
    write_csv(out / "summary.csv", summary.assign(simulated=True))
