"""A paper's stand-in study, the summaries of its simulations, and its own stages."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from ildyn.kinds.registry import PAPERS
from ildyn.replication import stored
from ildyn.results.files import write_csv

_ORIGIN = [
    "experiment",
    "stored",
    "commit",
    "seed",
    "numbers",
    "measure",
    "distance",
    "limit",
    "verdict",
]


def stand_in(kind: str, name: str, seed: int, out: Path) -> None:
    write_csv(out, PAPERS[kind].simulated_studies[name](seed))


def summarise(
    kind: str,
    batches: list[str],
    out: Path,
    seed: int,
    options: dict[str, Any],
    store: Path,
    from_store: bool,
) -> None:
    """`out` is the experiment's folder, and `store` that of all stored runs."""
    experiment, own = (
        PAPERS[kind].experiments[out.name],
        stored.of_batches(list(map(Path, batches))),
    )
    run = stored.Run.load(store / out.name)
    origin: dict[str, Any] = dict.fromkeys(_ORIGIN) | {
        "experiment": out.name,
        "stored_replicates": 0,
    }
    pairs = pd.DataFrame(
        columns=[stored.BATCH, "replicate", "row", "column", "stored", "rerun", "distance"]
    )
    if run:
        origin |= {key: run.about[key] for key in ("commit", "seed")}
        origin["stored_replicates"] = stored.sizes(run.replicates).sum()
        if (int(run.about["seed"]), json.loads(run.about["options"])) == (seed, options):
            pairs = stored.beside(run.replicates, own, experiment.stored_rows)
            origin |= stored.verdict(pairs, experiment.is_sampled) if len(pairs) else {}
    if run and from_store and stored.holds_more(run.replicates, own):
        replicates, summary, origin["stored"] = run.replicates, run.summary, True
    else:
        summary = PAPERS[kind].summarise(out.name, own.drop(columns=stored.BATCH))
        replicates, origin["stored"] = own, False
    labels = {"simulated": True, "stored": origin["stored"]}
    write_csv(out / "replicates.csv", replicates.drop(columns=stored.BATCH).assign(**labels))
    write_csv(out / "summary.csv", summary.assign(**labels))
    write_csv(out / "own.csv", own)
    write_csv(out / "reruns.csv", pairs)
    write_csv(
        out / "origin.csv", pd.DataFrame([origin | {"own_replicates": stored.sizes(own).sum()}])
    )


def stage(kind: str, rule: str, simulations: Path, published: Path, seed: int) -> None:
    run = next(stage.run for stage in PAPERS[kind].stages if stage.rule == rule and stage.run)
    for file, table in run(simulations, published, seed).items():
        write_csv(simulations / file, table)
