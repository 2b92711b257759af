"""Time the latent SDE model: `./run python benchmarks/latent_sde.py [recovery] [peer]`.

JAGS is the peer, if it is on the PATH.
"""

import shutil
import sys
import time

import jags
import numpy as np
from measure import in_own_process, machine, peak_megabytes

import ildyn
from ildyn.kinds.latent_sde.estimation import collapsed
from ildyn.kinds.latent_sde.estimation.schedule import first_chains
from ildyn.kinds.latent_sde.paper import algorithms, entries, stand_in
from ildyn.numerics.sampling.chains import one_round, until_converged
from ildyn.numerics.sampling.summary import effective_sizes
from ildyn.replication.seeds import replicate_rng

SEED, PEOPLE, SWEEPS = 20230727, 10, 4000


def recovery() -> None:
    panel = stand_in.panel(100, replicate_rng(SEED, "sde recovery", "", 0))
    fit = ildyn.fit(panel, threads=2, kind="latent_sde", **stand_in.MODEL)
    table = entries.recovery(fit)
    print(
        f"{panel}, two cores: {fit.seconds:.0f} s, {peak_megabytes():.0f} MB, "
        f"{fit.status or 'converged'}"
    )
    print(fit.tables["grids"].dropna(axis="columns").round(3).to_string(index=False))
    print(table.round(3).to_string(index=False))
    covered = table.truth.between(table.lower, table.upper).sum()
    print(f"{covered} of {len(table)} intervals hold the truth.", *fit.warnings, sep="\n")


def peer() -> None:
    """All sample one posterior. JAGS starts from a warm state of our sampler of paths."""
    rngs, found = [np.random.default_rng([SEED, n]) for n in range(2)], {}
    for algorithm in ("collapsed", "interweaving"):
        problem = algorithms.problem_of(SEED, PEOPLE, algorithm=algorithm, resolutions=[2])
        chains, learn = (
            first_chains(problem, rngs),
            collapsed.learn if algorithm == "collapsed" else None,
        )
        until_converged(chains, 10, 1000, 1, 1, learn=learn)
        began, (values, _) = time.perf_counter(), one_round(chains, SWEEPS, 1, 1)
        compared = [key[0] in ("typical", "diffusion") for key in chains[0].keys]
        found[f"ildyn, {algorithm}"] = values[..., compared], time.perf_counter() - began
    if shutil.which("jags"):
        runs = [jags.dual_ou(chain, SWEEPS // 4, seed) for seed, chain in enumerate(chains)]
        found["JAGS"] = np.array([run[0] for run in runs]), sum(run[1] for run in runs)
    print(f"{PEOPLE} people (simulated) at resolution 2: the typical β and ψ, from two chains")
    print(
        f"  {'sampler':<22}{'seconds':>8}{'least ESS':>10}{'a second':>10}{'median':>8}"
        f"{'means off, SD':>15}"
    )
    best = found["ildyn, collapsed"][0]
    for name, (values, seconds) in found.items():
        sizes = effective_sizes(values)
        apart = np.abs(values.mean(axis=(0, 1)) - best.mean(axis=(0, 1))) / best.std(axis=(0, 1))
        rates = f"{sizes.min() / seconds:>10.2f}{np.median(sizes) / seconds:>8.1f}"
        print(f"  {name:<22}{seconds:>8.1f}{sizes.min():>10.0f}{rates}{apart.max():>15.2f}")


if __name__ == "__main__":
    print(machine(), flush=True)
    for name in sys.argv[1:] or ["recovery", "peer"]:
        work, cores = {"recovery": (recovery, 2), "peer": (peer, 1)}[name]
        in_own_process(work, cores=cores)
