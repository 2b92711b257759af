"""Judge the published numbers, and write the ledger."""

from pathlib import Path

import pandas as pd

from ildyn.kinds.latent_class_var.paper import entries as class_ledger
from ildyn.kinds.latent_sde.paper import entries as sde_ledger
from ildyn.kinds.ordinal_factor.paper import entries as ordinal_ledger
from ildyn.kinds.ou_factor.paper import entries as ou_ledger
from ildyn.replication import ledger, published
from ildyn.results.files import read_csv, write_csv
from ildyn.results.store import load_result


def _summary(folder: Path, experiment: str) -> pd.DataFrame:
    return read_csv(folder / experiment / "summary.csv", [])


def numbers(tables: Path, out: Path) -> None:
    summaries = [_summary(out.parent, f"ou_{name}") for name in ("recovery", "selection", "bayes")]
    write_csv(out, ou_ledger.cells(published.read(tables), summaries))


def class_numbers(tables: Path, out: Path) -> None:
    summary = read_csv(out.parent / "summary.csv", [])
    write_csv(out, class_ledger.cells(published.read(tables), summary))


def entries(checks: list[str], studies: Path, out: Path) -> None:
    folder = out.parent
    checked = pd.concat(
        read_csv(page / "checks.csv", []).assign(page=f"derivations/{page.name}")
        for page in map(Path, checks)
    )

    def formulas(pages: str, sources: str) -> list[ledger.Entry]:
        own = checked[checked.page.str.match(f"derivations/{pages}")]
        return ledger.from_checks(own, "chapter", sources)

    judged = read_csv(folder / "numbers.csv", ["reason"])
    seconds = load_result(studies / "emotions/two").seconds
    classes = read_csv(folder / "class_recovery/numbers.csv", ["reason"])
    papers = {
        "Abbott et al.": {
            "Figures and tables": ou_ledger.figures_and_tables(judged),
            "Claims in the text": ou_ledger.claims(
                judged, _summary(folder, "ou_selection"), seconds
            ),
            "Lemmas and misprints": formulas(r"\d", "Lemma"),
        },
        "Ernst et al.": {
            "Figures, tables and claims": class_ledger.entries(
                classes, load_result(studies / "types/paper")
            ),
            "Equations and misprints": formulas("class", r"A\.\d"),
        },
        "Zhang and Nesselroade": {
            "The sampler": ordinal_ledger.entries(
                _summary(folder, "ordinal_calibration"), _summary(folder, "ordinal_recovery")
            ),
            "Conditionals and misprints": formulas("ordinal", "z|Equation|D"),
        },
        "Lu et al.": {
            "Figures and claims": sde_ledger.entries(
                _summary(folder, "sde_algorithms"), load_result(studies / "pressure/dual")
            ),
            "Equations and misprints": formulas("sde", "S1"),
        },
    }
    tables = [
        pd.DataFrame(own).assign(paper=paper, part=part)
        for paper, parts in papers.items()
        for part, own in parts.items()
    ]
    write_csv(out, pd.concat(tables))
