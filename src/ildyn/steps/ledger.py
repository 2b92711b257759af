"""Judge the published numbers, and write the ledger."""

from pathlib import Path

import pandas as pd

from ildyn.experiments import ledger, ou_ledger, published
from ildyn.results.files import read_csv, write_csv
from ildyn.results.store import load_result


def _summary(folder: Path, name: str) -> pd.DataFrame:
    return read_csv(folder / f"ou_{name}" / "summary.csv", [])


def numbers(tables: Path, out: Path) -> None:
    summaries = [_summary(out.parent, name) for name in ("recovery", "selection", "bayes")]
    write_csv(out, ou_ledger.cells(published.read(tables), summaries))


def entries(checks: list[str], stand_in: Path, out: Path) -> None:
    judged = read_csv(out.parent / "numbers.csv", ["reason"])
    checked = pd.concat(
        read_csv(folder / "checks.csv", []).assign(page=f"derivations/{folder.name}")
        for folder in map(Path, checks)
    )
    selection, seconds = _summary(out.parent, "selection"), load_result(stand_in).seconds
    parts = {
        "Figures and tables": ou_ledger.figures_and_tables(judged),
        "Claims in the text": ou_ledger.claims(judged, selection, seconds),
        "Lemmas and misprints": ledger.from_checks(checked, "chapter"),
    }
    tables = [pd.DataFrame(own).assign(paper="Abbott et al.", part=p) for p, own in parts.items()]
    write_csv(out, pd.concat(tables))
