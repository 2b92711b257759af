"""What a simulation's page says of where its results come from."""

from pathlib import Path

import pandas as pd

from ildyn.errors import count
from ildyn.replication.stored import BATCH, DIFFERS, MATCHES
from ildyn.reporting.page import Page
from ildyn.reporting.words import joined, number
from ildyn.results.files import read_csv

#: The most numbers that a page lists of one experiment's reruns. Its CSV has them all.
LISTED = 40


def origins(results: str | Path, *experiments: str) -> pd.DataFrame:
    texts = ["commit", "seed", "measure", "verdict"]
    tables = [read_csv(Path(results, name, "origin.csv"), texts) for name in experiments]
    return pd.concat(tables, ignore_index=True)


def _named(table: pd.DataFrame) -> str:
    return joined([f'"{name}"' for name in table.experiment.str.replace("_", " ")])


def label(page: Page, results: str | Path, *experiments: str) -> None:
    """Say whether the page shows a stored run, and whether this build's replicates bear it out."""
    table, sentences, warning = origins(results, *experiments), [], ""
    stored, own = table[table.stored], table[~table.stored]
    if len(stored):
        made_by = [commit[:7] for commit in stored.commit.unique()]
        commits = f"commit{'s' * (len(made_by) > 1)} {joined(made_by)}"
        sentences.append(
            f"These results were computed at the `paper` scale by {commits}, with the seed "
            f"{joined(list(stored.seed.unique()))}, and are kept in `data/stored`."
        )
        if (stored.verdict == MATCHES).all():
            sentences.append("This build ran the first replicates again, and they match.")
        elif not (stored.verdict == DIFFERS).any():
            sentences.append(
                "This build has another seed or other settings, so it could not check them all."
            )
    if len(own):
        which = f"The results of {_named(own)}" if len(stored) else "These results"
        sentences.append(f"{which} come from this build's own replicates.")
    if len(differing := table[table.verdict == DIFFERS]):
        warning = (
            f"This build's replicates of {_named(differing)} differ from the "
            "stored ones, so the stored results may not hold for this code. Build with `--config "
            "scale=paper` to compute them anew."
        )
    page.show("origin", len(stored) > 0, " ".join(sentences), warning)


def overview(page: Page, table: pd.DataFrame) -> None:
    is_checked = table.verdict != ""
    distances = table.measure + " " + table.distance.map(lambda value: number(value, 2))
    columns = {
        "Experiment": table.experiment.str.replace("_", " "),
        "Shown": table.stored.map({True: "the stored run", False: "this build's"}),
        "Stored replicates": table.stored_replicates.map("{:,}".format),
        "Run here": table.own_replicates.map("{:,}".format),
        "Difference": distances.where(is_checked, "–"),
        "Limit": table.limit.map("{:g}".format).where(is_checked, "–"),
        "Check": table.verdict.where(is_checked, "none"),
    }
    caption = (
        "Replicates are summed over conditions. A difference is in units of that number's SD over "
        "the stored replicates. Fits are held to their largest difference, and Markov chains to "
        "their median one, because another processor's rounding gives them other draws."
    )
    page.table("origins", pd.DataFrame(columns), table, caption)


def reruns(page: Page, results: str | Path, *experiments: str) -> None:
    """Show the build's own replicates beside the stored ones."""
    page.heading("The stored run, and this build's replicates")
    overview(page, origins(results, *experiments))
    for name in experiments:
        pairs = read_csv(Path(results, name, "reruns.csv"), [BATCH])
        if len(pairs):
            far = pairs.sort_values("distance", ascending=False, kind="stable").head(LISTED)
            columns = {
                "Condition": far[BATCH].str.replace("_", " "),
                "Replicate": far.replicate.astype(str),
                "Row": (far.row + 1).astype(str),
                "Column": far.column,
                "Stored": far.stored.map("{:.6g}".format),
                "This build": far.rerun.map("{:.6g}".format),
            }
            caption = (
                f'This build found {count(len(pairs), "number")} of "{name.replace("_", " ")}" '
                f"again. The table has up to {LISTED}, those furthest from the stored ones first."
            )
            page.table(f"reruns-{name}", pd.DataFrame(columns), pairs, caption, folded=True)
    page.files({f"{name}: this build's": Path(results, name, "own.csv") for name in experiments})
