"""What reading a table gives: the panel, and an account of every row."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ildyn.arrays import Indices
from ildyn.data.panel import Panel
from ildyn.errors import Caution


@dataclass(frozen=True)
class Reading:
    source: str
    panel: Panel
    lines: Indices  # of the source, for each row of the panel
    line_word: str
    left_out: dict[str, Indices]  # the source's other lines under the header, by reason
    prompts: dict[str, int]  # each person's rows, answered or not
    origin: str | None
    notes: list[str]
    warnings: list[Caution]

    def account(self) -> dict[str, Any]:
        """Return what was found, as plain values. The counts under `rows` add up to the file's."""
        left_out = {reason: len(lines) for reason, lines in self.left_out.items()}
        return {
            "source": self.source,
            "rows": {"used": self.panel.n_occasions, **left_out},
            "time_zero": self.origin,
            "notes": self.notes,
            "warnings": self.warnings,
            "prompts": self.prompts,
        }

    def rows_left_out(self) -> pd.DataFrame:
        pairs = [(int(line), why) for why, lines in self.left_out.items() for line in lines]
        return pd.DataFrame(sorted(pairs), columns=[self.line_word, "reason"])
