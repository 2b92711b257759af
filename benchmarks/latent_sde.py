"""Time the latent SDE model: `./run python benchmarks/latent_sde.py [recovery] [algorithms]`.

`algorithms` is the workflow's own comparison at the `paper` scale, with the same seeds.
"""

import itertools
import sys

import pandas as pd
from measure import in_own_process, machine, peak_megabytes

import ildyn
from ildyn.kinds.latent_sde.paper import algorithms as sde_algorithms
from ildyn.kinds.latent_sde.paper import algorithms_page, entries, stand_in, summaries
from ildyn.replication.seeds import replicate_rng

SEED, DRAWS = 20230727, 4000


def recovery() -> None:
    panel = stand_in.panel(100, replicate_rng(SEED, "sde recovery", "", 0))
    fit = ildyn.fit(panel, threads=2, kind="latent_sde", **stand_in.MODEL)
    table = entries.recovery(fit)
    print(
        f"{panel}, two cores: {fit.seconds:.0f} s, {peak_megabytes():.0f} MB, "
        f"{fit.status or 'converged'}"
    )
    print(fit.tables["grids"].round(3).to_string(index=False))
    print(table.round(3).to_string(index=False))
    covered = table.truth.between(table.lower, table.upper).sum()
    print(f"{covered} of {len(table)} intervals hold the truth.", *fit.warnings, sep="\n")


def algorithms() -> None:
    runs = itertools.product((10, 100), sde_algorithms.ALGORITHMS, (1, 2))
    chains = [
        sde_algorithms.replicate(SEED, f"{n}-{name}", chain, DRAWS) for n, name, chain in runs
    ]
    summary = summaries.algorithms(pd.concat(chains))
    print("Effective samples a second (simulated data)")
    print(
        algorithms_page.table(summary).to_string(index=False),
        *algorithms_page.findings(summary),
        sep="\n",
    )


if __name__ == "__main__":
    print(machine(), flush=True)
    for name in sys.argv[1:] or ["recovery", "algorithms"]:
        work, cores = {"recovery": (recovery, 2), "algorithms": (algorithms, 1)}[name]
        in_own_process(work, cores=cores)
