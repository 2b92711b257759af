"""Run some replicates of a simulation. A process start costs more than a fit, hence batches."""

from pathlib import Path
from typing import Any

import pandas as pd

from ildyn.kinds.registry import PAPERS
from ildyn.results.files import write_csv


def run(
    experiment: str,
    condition: str,
    first: int,
    last: int,
    seed: int,
    options: dict[str, Any],
    out: Path,
) -> None:
    paper = next(paper for paper in PAPERS.values() if experiment in paper.experiments)
    replicate = paper.experiments[experiment].load()
    tables = [replicate(seed, condition, number, **options) for number in range(first, last + 1)]
    write_csv(out, pd.concat(tables).assign(simulated=True))
