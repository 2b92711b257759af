"""How a kind declares the replication of its paper, which the project's own book shows."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from ildyn.kinds.stage import Stage
from ildyn.results.record import Result

if TYPE_CHECKING:
    from ildyn.replication.ledger import Entry

#: From (seed, condition, number, **options) to the rows of one simulated data set.
Replicate = Callable[..., pd.DataFrame]
Entries = dict[str, list["Entry"]]  # by the title of each part of a paper's ledger
#: By name, what makes each of the manual's tables from the folder of the stored runs.
ManualTables = Mapping[str, Callable[[Path], pd.DataFrame]]


class Size(NamedTuple):
    conditions: Sequence[str]
    replicates: int | Mapping[str, int]  # of each condition; one that is not named has none
    batch: int  # replicates a job
    options: Mapping[str, Any] = {}

    def batches(self) -> list[tuple[str, int, int]]:
        """Return each job's condition, and its first and last replicate."""
        found = []
        for condition in self.conditions:
            each = self.replicates
            count = each if isinstance(each, int) else each.get(condition, 0)
            firsts = range(1, count + 1, self.batch)
            found += [(condition, first, min(first + self.batch - 1, count)) for first in firsts]
        return found


class Experiment(NamedTuple):
    """A simulation study. It has the name of `load`, which imports its code."""

    load: Callable[[], Replicate]
    size: Callable[[Any], Size]  # from the scale
    is_sampled: bool = False  # by Markov chains, which another processor's rounding can turn aside
    stored_rows: int | None = None  # of each replicate, where all would be too many


def experiment(
    size: Callable[[Any], Size], **options: Any
) -> Callable[[Callable[[], Replicate]], Experiment]:
    return lambda load: Experiment(load, size, **options)


class Chapter(NamedTuple):
    page: str  # under notebooks/; its first folder is its part of the book
    label: str
    experiments: Sequence[Experiment] = ()  # whose replicates and summaries it shows
    reads: Sequence[str] = ()  # further files of the simulations' folder
    study: str = ""  # whose fits it shows
    lesson: bool = False  # it takes the configuration's example


class Paper(NamedTuple):
    authors: str
    #: The study that stands in for the paper's own, and its data for a seed.
    stand_in: str
    draw_stand_in: Callable[[int], pd.DataFrame]
    chapters: Sequence[Chapter]
    summarise: Callable[[str, pd.DataFrame], pd.DataFrame]  # a named experiment's replicates
    #: From the simulations' folder, the derivations' checks, and the fit of the model `judged`.
    ledger: Callable[[Path, pd.DataFrame, Result], Entries] | None = None
    judged: str = ""
    published: str = ""  # its numbers, in data/published
    stages: Sequence[Stage] = ()  # each is given the simulations' folder, that file, and the seed
    factors: Sequence[int] = (1,)  # for which its experiments need the kernel
    targets: Mapping[str, str] = {}  # rules that ask for one experiment's fits alone
    on_request: Sequence[Experiment] = ()  # in no chapter, so run only when their files are named
    further_studies: Mapping[str, Callable[[int], pd.DataFrame]] = {}  # drawn like the stand-in
    manual: Callable[[], ManualTables] = dict

    @property
    def simulated_studies(self) -> dict[str, Callable[[int], pd.DataFrame]]:
        return {self.stand_in: self.draw_stand_in, **self.further_studies}

    @property
    def numbers(self) -> str:
        """Return the file, in the simulations' folder, that judges its published numbers."""
        written = (file for stage in self.stages for file in stage.writes)
        return next((file for file in written if file.endswith("numbers.csv")), "")

    @property
    def experiments(self) -> dict[str, Experiment]:
        shown = [e for chapter in self.chapters for e in chapter.experiments]
        return {e.load.__name__: e for e in (*shown, *self.on_request)}

    @property
    def derivations(self) -> list[str]:
        return [c.page for c in self.chapters if c.page.startswith("derivations/")]
