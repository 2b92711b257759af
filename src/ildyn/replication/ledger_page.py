"""The ledger's page: a summary of each paper, the rule, and each row with its numbers."""

from pathlib import Path

import numpy as np
import pandas as pd

from ildyn.errors import count
from ildyn.replication.ledger import EXTRACTED, Entry, tally
from ildyn.replication.verdicts import (
    AGREES,
    DIFFERS,
    KEYS,
    UNEXPLAINED,
    VERDICTS,
    read_numbers,
)
from ildyn.reporting.words import joined, number
from ildyn.results.files import read_csv


class Ledger:
    def __init__(self, folder: Path) -> None:
        self.path = folder / "ledger.csv"
        texts = [name for name in Entry._fields if name != "timed"]
        self.entries = read_csv(self.path, [*texts, "numbers_file"])
        files = self.entries.groupby("paper", sort=False).numbers_file.first()
        self.files = {paper: folder / file for paper, file in files.items() if file}
        self.numbers = {paper: read_numbers(path) for paper, path in self.files.items()}

    def results(self, paper: str) -> pd.DataFrame:
        return self.numbers[paper].query("not_counted == ''")

    def overview(self) -> pd.DataFrame:
        """Return each paper's rows by verdict."""
        table = pd.crosstab(self.entries.paper, self.entries.verdict)
        table = table.reindex(index=self.entries.paper.unique(), columns=VERDICTS, fill_value=0)
        return (
            table.rename(columns=str.capitalize)
            .rename_axis(index="Paper", columns=None)
            .reset_index()
        )

    def findings(self, paper: str) -> list[str]:
        entries, sentences = self.entries[self.entries.paper == paper], []
        if paper in self.numbers:
            results, others = self.results(paper), self.numbers[paper].not_counted
            differing = results[results.verdict == DIFFERS]
            sentences.append(f"Of {len(results)} published results, {tally(results)}.")
            if len(differing):
                sentences[-1] += f" {_about_differences(differing)}"
            if len(why := others[others != ""].value_counts()):
                listed = joined([f"{n} because {reason}" for reason, n in why.items()])
                sentences.append(f"Further published numbers are not counted: {listed}.")
        else:
            sentences.append("Our copy has no published numbers to repeat.")
        checks = entries[entries.place.str.startswith("check-")]
        sound, wrong = (checks.verdict == AGREES).sum(), (checks.verdict == DIFFERS).sum()
        sentences.append(
            f"{count(sound, 'formula holds', 'formulas hold')} as printed, and "
            f"{count(wrong, 'formula or statement fails', 'formulas or statements fail')} in our "
            f"copy. {EXTRACTED.replace('this may', 'each may') if wrong else ''}".strip()
        )
        return sentences

    def levels(self) -> str:
        each = [f"{table.level.iloc[0]:.1e} for {paper}" for paper, table in self.numbers.items()]
        return f"The level is {joined(each).removesuffix('.')}."

    def rows(self, entries: pd.DataFrame) -> list[tuple[Entry, list[list[str]]]]:
        """Return each entry with the cells of its numbers."""
        found = []
        for entry in entries.itertuples():
            rows = list(map(int, entry.numbers.split()))
            cells = shown(self.numbers[entry.paper].iloc[rows]).to_numpy().tolist() if rows else []
            found.append((entry, cells))
        return found

    def differing(self) -> pd.DataFrame:
        tables = [self.results(paper).assign(paper=paper) for paper in self.numbers]
        return pd.concat(tables, ignore_index=True).query("verdict == @DIFFERS")


def are_small(numbers: pd.DataFrame) -> pd.Series:
    """Return which numbers are nearer to the paper's than a difference that matters."""
    return (numbers.ours - numbers.published).abs() < numbers.margin


def _about_differences(differing: pd.DataFrame) -> str:
    explained, small = (differing.reason != UNEXPLAINED).sum(), are_small(differing).sum()
    text = f"We can explain {explained or 'none'} of the differences."
    if small:
        text += f" Of them all, {count(small, 'is', 'are')} smaller than a difference that matters."
    return text


def shown(numbers: pd.DataFrame) -> pd.DataFrame:
    """Return judged numbers as text. The verdict comes before the last column."""
    is_random = numbers.kind != "exact"
    reach = [number(value, 2) if np.isfinite(value) else "none" for value in numbers.detectable]
    notes = numbers.reason.where(numbers.not_counted == "", "Not counted: " + numbers.not_counted)
    columns = {
        "Number": numbers[KEYS].agg(", ".join, axis="columns").str.replace("_", " "),
        "Paper": numbers.published.map("{:g}".format),
        "Ours": numbers.ours.map("{:.4g}".format),
        "p": numbers.p.map("{:.1g}".format, na_action="ignore").where(is_random).fillna(""),
        "Could detect": np.where(is_random, reach, ""),
        "Matters": numbers.margin.map(lambda margin: number(margin, 2)).where(is_random, ""),
        "Verdict": numbers.verdict,
        "Reason": notes,
    }
    return pd.DataFrame(columns)
