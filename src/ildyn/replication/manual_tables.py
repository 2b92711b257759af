"""The manual's tables that are made from the stored runs."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from ildyn.replication import stored
from ildyn.replication.ledger_page import Ledger, are_small
from ildyn.replication.verdicts import UNEXPLAINED, VERDICTS

_BLOCK = re.compile(r"(<!-- stored: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def filled(text: str, tables: Mapping[str, Callable[[Path], pd.DataFrame]], store: Path) -> str:
    """Return the page with each table between its marks, `<!-- stored: NAME -->` and the end."""

    def block(found: re.Match[str]) -> str:
        table = tables[found[2]](store).astype(str)
        rows = [list(table.columns), ["---"] * table.shape[1], *table.to_numpy().tolist()]
        return "\n".join([found[1], *(f"| {' | '.join(row)} |" for row in rows), "", found[3]])

    return _BLOCK.sub(block, text)


def ranges(
    summary: pd.DataFrame,
    corner: str,
    rows: Mapping[str, tuple[str, str]],
    columns: Mapping[str, str],
) -> pd.DataFrame:
    """Return the value, or the range of values, that each row's and each column's query pick.

    A row has a query and a format. A column's query may end in `; published` to show the paper's.
    """

    def cell(row: str, form: str, column: str) -> str:
        query, _, shown = column.partition("; ")
        values = summary.query(row).query(query)[shown or "ours"].dropna()
        ends = [format(end, form) for end in (values.min(), values.max())] if len(values) else []
        return " to ".join(dict.fromkeys(ends)).replace("-", "−")

    cells = [
        [name, *(cell(*row, column) for column in columns.values())] for name, row in rows.items()
    ]
    return pd.DataFrame(cells, columns=[corner, *columns])


def by_condition(names: Mapping[str, str]) -> dict[str, str]:
    """Return the columns for `ranges` that have these titles and conditions."""
    return {
        title: f"condition.astype('str') == {condition!r}" for title, condition in names.items()
    }


def _runs(store: Path) -> pd.DataFrame:
    rows = []
    for path in sorted(store.glob("*/run.csv")):
        if run := stored.Run.load(path.parent):
            size, seconds = stored.sizes(run.replicates).sum(), int(run.about["processor_seconds"])
            commit = run.about["commit"][:7]
            rows.append((f"`{path.parent.name}`", f"{size:,}", commit, -(-seconds // 60)))
    return pd.DataFrame(rows, columns=["Experiment", "Replicates", "Commit", "Processor minutes"])


def _results(store: Path) -> pd.DataFrame:
    ledger, rows = Ledger(store), []
    for paper, numbers in ledger.numbers.items():
        results = ledger.results(paper)
        found = [(results.verdict == verdict).sum() for verdict in VERDICTS[:3]]
        unexplained = (results.reason == UNEXPLAINED).sum()
        rows.append((paper, len(results), *found, unexplained, len(numbers) - len(results)))
    titles = ["Results", "Agree", "Differ", "Inconclusive", "Differ, unexplained", "Not counted"]
    return pd.DataFrame(rows, columns=["Paper", *titles])


def _differing(store: Path) -> pd.DataFrame:
    groups = Ledger(store).differing().groupby(["paper", "source", "reason"], sort=False)
    rows = [
        (
            f"{paper}, {source}",
            len(cells),
            are_small(cells).sum(),
            ", ".join(cells.statistic.unique()).replace("_", " "),
            why,
        )
        for (paper, source, why), cells in groups
    ]
    return pd.DataFrame(rows, columns=["Where", "How many", "Too small to matter", "Of", "Reason"])


#: The tables that belong to no one paper.
SHARED: dict[str, Callable[[Path], pd.DataFrame]] = {
    "runs": _runs,
    "results": _results,
    "rows": lambda store: Ledger(store).overview(),
    "differing": _differing,
}
