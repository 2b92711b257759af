"""The algorithms side by side on the simulated blood pressures, after Figure S2 of Lu et al."""

import time
from typing import Any

import numpy as np
import pandas as pd

from ildyn.kinds.latent_sde.estimation import collapsed
from ildyn.kinds.latent_sde.estimation.fit import acceptance
from ildyn.kinds.latent_sde.estimation.problem import Problem
from ildyn.kinds.latent_sde.estimation.schedule import first_chains
from ildyn.kinds.latent_sde.model.specification import Specification
from ildyn.kinds.latent_sde.paper import stand_in
from ildyn.numerics.sampling.chains import one_round
from ildyn.replication.seeds import replicate_rng

ALGORITHMS = {
    "local_1": "local 1",
    "local_12": "local 1+2",
    "multiresolution": "multiresolution",
    "interweaving": "interweaving",
    "collapsed": "collapsed",
}
WARMUP = 4000  # at most
COMPARED = ("typical", "effect", "log_effect", "diffusion")


def problem_of(seed: int, people: int, **keys: Any) -> Problem:
    panel = stand_in.panel(people, replicate_rng(seed, "sde algorithms", str(people), 0))
    return Problem(panel, Specification.model_validate(stand_in.MODEL | keys))


def replicate(seed: int, condition: str, number: int, draws: int) -> pd.DataFrame:
    """Return one chain's every sweep at the fourth resolution, and the processor time it took.

    Every algorithm goes through the coarser grids, but only `multiresolution` samples there.
    """
    people, name = condition.split("-")
    problem = problem_of(seed, int(people), algorithm=ALGORITHMS[name], draws=draws)
    (sampler,) = first_chains(problem, [replicate_rng(seed, "sde chain", condition, number)])
    coarser, is_collapsed = 0.0, name == "collapsed"
    for resolution in problem.specification.resolutions:
        if resolution:
            sampler = collapsed.finer([sampler])[0] if is_collapsed else sampler.finer()
        one_round([sampler], min(draws, WARMUP) // (4 if resolution else 2), 1, 1, tune=True)
        if is_collapsed:
            collapsed.learn([sampler])
        began = time.process_time()
        if name == "multiresolution" or resolution == problem.specification.resolutions[-1]:
            values = sampler.advance(draws, 1, tune=False)
        seconds = time.process_time() - began
        coarser += seconds
    table = pd.DataFrame(values, columns=[" ".join(filter(None, key)) for key in sampler.keys])
    return table.loc[:, [key[0] in COMPARED for key in sampler.keys]].assign(
        condition=condition,
        replicate=number,
        draw=np.arange(draws),
        seconds=seconds,
        coarser_seconds=coarser - seconds,
        cross_acceptance=acceptance([sampler]).get("cross-resolution", np.nan),
    )
