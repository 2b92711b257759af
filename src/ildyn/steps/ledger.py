"""Write the ledger, from each paper's entries."""

from pathlib import Path

import pandas as pd

from ildyn.kinds.registry import PAPERS
from ildyn.results.files import read_csv, write_csv
from ildyn.results.store import load_result


def entries(tables: Path, studies: Path, out: Path) -> None:
    """`tables` is the book's folder of tables, in which each derivation has left its checks."""
    found = []
    for paper in PAPERS.values():
        if paper.ledger is None:
            continue
        checks = pd.concat(
            read_csv(tables / page / "checks.csv", []).assign(page=page)
            for page in paper.derivations
        )
        parts = paper.ledger(
            out.parent, checks, load_result(studies / paper.stand_in / paper.judged)
        )
        found += [
            pd.DataFrame(rows).assign(paper=paper.authors, part=part, numbers_file=paper.numbers)
            for part, rows in parts.items()
        ]
    write_csv(out, pd.concat(found))
