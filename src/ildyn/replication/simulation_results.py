"""A simulation's results as the workflow left them, and the sentences that open its page."""

from pathlib import Path

from ildyn.errors import count
from ildyn.replication.ledger import tally
from ildyn.replication.simulation_tables import beside
from ildyn.replication.verdicts import DIFFERS, read_numbers
from ildyn.results.files import read_csv


class Simulation:
    def __init__(self, results: str, experiment: str, numbers: str = "numbers.csv") -> None:
        """`numbers` is the file, under `results`, that judges its published numbers."""
        self.folder = Path(results) / experiment
        self.replicates = read_csv(self.folder / "replicates.csv", [])
        judged = read_numbers(Path(results) / numbers)
        self.summary = beside(read_csv(self.folder / "summary.csv", []), judged)
        self.n = self.replicates.replicate.nunique()
        self._judged = judged.merge(self.summary[["condition", "name", "statistic"]])

    def files(self) -> dict[str, Path]:
        return {name: self.folder / name for name in ("replicates.csv", "summary.csv")}

    def size(self, papers: int) -> str:
        ours = f"{count(self.n, 'replicate')} a condition"
        return ours if self.n >= papers else f"{ours}, of the paper's {papers:,}"

    def agreement(self) -> list[str]:
        """Return how the published results compare with ours, and why some differ."""
        results = self._judged[self._judged.not_counted == ""]
        reasons = results.reason[results.verdict == DIFFERS].value_counts()
        return [
            f"Of {len(results)} published results, {tally(results)}, by the ledger's rule.",
            *(
                f"{reason.removesuffix('.')}: {count(n, 'result')}."
                for reason, n in reasons.items()
            ),
        ]
