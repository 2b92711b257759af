"""Keep a build's simulations in the project, and write the manual's tables from what is kept."""

import json
import shutil
from pathlib import Path

import pandas as pd

from ildyn.errors import InputError, listing
from ildyn.kinds.registry import PAPERS
from ildyn.replication import manual_tables, stored
from ildyn.results.files import write_text
from ildyn.results.provenance import Job, Trail

SIMULATED = Path("data/derived/simulations")


def runs(build: Path, store: Path) -> None:
    """Store each experiment that this folder's build has finished at the paper scale."""
    trail = Trail(build)
    for paper in PAPERS.values():
        for name, experiment in paper.experiments.items():
            if summarising := trail.makers.get((SIMULATED / name / "summary.csv").as_posix()):
                batches = json.loads(summarising.arguments["batches"])
                about = _about(name, [trail.makers[batch] for batch in batches])
                replicates = stored.of_batches([build / batch for batch in batches])
                summary = paper.summarise(name, replicates.drop(columns=stored.BATCH))
                run = stored.Run(about, replicates, summary.assign(simulated=True))
                run.save(store / name, experiment.stored_rows)
                print(f"Stored {name}: {stored.sizes(replicates).sum():,} replicates.")


def _about(name: str, jobs: list[Job]) -> dict[str, str]:
    settings = pd.DataFrame([{**job.build, **job.build["versions"]} for job in jobs])
    settings = settings.drop(columns="versions")
    if mixed := list(settings.columns[settings.nunique() > 1]):
        raise InputError(
            f"The replicates of {name} differ in {listing(mixed)}. Build them again with "
            "--forceall."
        )
    build = jobs[0].build
    if build["scale"] != "paper" or " " in build["commit"]:
        raise InputError(
            f"The replicates of {name} do not come from a commit, without further edits, at the "
            "paper scale. Commit your changes, and build them again with --forceall."
        )
    return {
        "commit": build["commit"],
        "date": max(job.ended for job in jobs)[:10],
        "seed": str(build["seed"]),
        "options": jobs[0].arguments["options"],
        "processor_seconds": f"{sum(job.cost['processor_seconds'] for job in jobs):.0f}",
        **{library: each for job in jobs for library, each in job.build["versions"].items()},
    }


def ledger(build: Path, store: Path) -> None:
    """Store the ledger of a build that showed the stored runs."""
    for file in filter(None, ["ledger.csv", *(paper.numbers for paper in PAPERS.values())]):
        shutil.copyfile(build / SIMULATED / file, store / file)


def manual_text(text: str, store: Path) -> str:
    of_papers = {name: make for paper in PAPERS.values() for name, make in paper.manual().items()}
    return manual_tables.filled(text, manual_tables.SHARED | of_papers, store)


def manual(store: Path, docs: Path) -> None:
    """Write anew each table of the manual that is marked as stored."""
    for page in sorted(docs.glob("*.md")):
        write_text(page, manual_text(page.read_text(encoding="utf-8"), store))
