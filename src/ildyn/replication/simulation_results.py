"""A simulation's results as the workflow left them, and the sentences that open its page."""

from pathlib import Path

import pandas as pd

from ildyn.errors import count
from ildyn.replication.ledger import AGREES, DIFFERS, UNCHECKED
from ildyn.replication.simulation_tables import beside
from ildyn.results.files import read_csv


class Simulation:
    def __init__(self, results: str, experiment: str, numbers: str = "numbers.csv") -> None:
        """`numbers` is the file, under `results`, that judges its published numbers."""
        self.folder = Path(results) / experiment
        self.replicates = read_csv(self.folder / "replicates.csv", [])
        judged = read_csv(Path(results) / numbers, ["reason"])
        self.summary = beside(read_csv(self.folder / "summary.csv", []), judged)
        self.n = self.replicates.replicate.nunique()
        self._judged = judged.merge(self.summary[["condition", "name", "statistic"]])

    def files(self) -> dict[str, Path]:
        return {name: self.folder / name for name in ("replicates.csv", "summary.csv")}

    def size(self, papers: int) -> str:
        ours = f"{count(self.n, 'replicate')} a condition"
        return ours if self.n >= papers else f"{ours}, of the paper's {papers:,}"

    def agreement(self) -> list[str]:
        """Return how many published numbers agree, and why the others differ."""
        tested = self._judged[self._judged.verdict != UNCHECKED]
        if len(tested) < len(self._judged) / 2:
            return ["These are too few replicates to compare with the published numbers."]
        reasons = tested.reason[tested.verdict == DIFFERS].value_counts()
        return [
            f"{(tested.verdict == AGREES).sum()} of {len(tested)} published numbers agree with "
            "ours within Monte Carlo error.",
            *(f"{count(n, 'differs', 'differ')}. {reason}" for reason, n in reasons.items()),
        ]


def ledger_findings(entries: pd.DataFrame, numbers: pd.DataFrame) -> list[str]:
    tally, random = entries.verdict.value_counts(), numbers[numbers.kind != "exact"]
    return [
        f"Of {len(entries)} rows, {tally.get(AGREES, 0)} agree, {tally.get(DIFFERS, 0)} differ, "
        f"and {tally.get(UNCHECKED, 0)} cannot be checked.",
        f"Behind them, {(numbers.verdict == AGREES).sum()} of {len(numbers)} published numbers "
        f"agree with ours, {(numbers.verdict == DIFFERS).sum()} differ, and "
        f"{(numbers.verdict == UNCHECKED).sum()} have too few replicates.",
        f"{len(random)} of those comparisons are random, so a number differs only when its "
        f"p-value is below {' or '.join(f'{level:.1e}' for level in numbers.level.unique())}, "
        "depending on the paper.",
    ]
