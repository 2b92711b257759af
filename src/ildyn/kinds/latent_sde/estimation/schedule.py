"""Chains that go from one grid to the next (supplement S1.2)."""

import functools
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ildyn.data.panel import empty_panel
from ildyn.kinds.latent_sde.estimation import chain, collapsed
from ildyn.kinds.latent_sde.estimation.kernel.records import COLLAPSED
from ildyn.kinds.latent_sde.estimation.problem import Problem
from ildyn.kinds.latent_sde.model.specification import Specification
from ildyn.numerics.sampling import summary
from ildyn.numerics.sampling.chains import Sample, one_round, thinning, until_converged
from ildyn.progress import Progress

#: With a limit of time, a coarser grid takes no more sweeps, and leaves the time to the finest.
COARSE_SWEEPS = 4500


def schedule(
    problem: Problem, threads: int = 1, progress: Progress | None = None
) -> Iterator[tuple[list[chain.Chain], Sample]]:
    """Yield each resolution's chains and draws. Only the finest runs to convergence."""
    model, is_collapsed = problem.specification, problem.model().algorithm == COLLAPSED
    deadline = time.monotonic() + 60 * (model.minutes or math.inf)
    rngs = [np.random.default_rng([model.seed, n]) for n in range(model.chains)]
    chains: list[Any] = first_chains(problem, rngs)
    learn, thin = collapsed.learn if is_collapsed else None, 1
    for resolution in model.resolutions:
        warmup, sweeps, roughly = model.warmup, model.sweeps, resolution < model.resolutions[-1]
        if resolution > model.resolutions[0]:
            chains = collapsed.finer(chains) if is_collapsed else [each.finer() for each in chains]
            warmup = -(-warmup // 3)
        if roughly and model.minutes:
            sweeps = min(sweeps, max(COARSE_SWEEPS, warmup + model.draws))
        tell = progress and functools.partial(_tell, progress, resolution)
        sample = until_converged(
            chains, model.draws, warmup, sweeps, threads, tell, roughly, thin, learn, deadline
        )
        yield chains, sample
        if learn:
            learn(chains)
        # The coarser grid has shown how long the finest one's first round must be.
        if resolution + 1 == model.resolutions[-1]:
            thin = thinning(sample.thin, summary.worst(sample.values)[1])


def first_chains(problem: Problem, rngs: list[np.random.Generator]) -> list[Any]:
    if problem.model().algorithm == COLLAPSED:
        return collapsed.first_chains(problem, rngs)
    return [chain.first_chain(problem, rng) for rng in rngs]


def _tell(progress: Progress, resolution: int, words: str) -> None:
    progress(f"resolution {resolution}, {words}")


def warm(factors: int = 1, algorithms: tuple[str, ...] = ("collapsed", "interweaving")) -> None:
    """Compile these samplers for this many factors, or load them."""
    names, rng = list(map(str, range(factors))), np.random.default_rng(0)
    panel = empty_panel([np.arange(3.0)], names, "hours")
    panel.values[:] = rng.standard_normal(panel.values.shape)
    for algorithm in algorithms:
        keys = {"factors": {name: [name] for name in names}, "algorithm": algorithm}
        one_round(first_chains(Problem(panel, Specification.model_validate(keys)), [rng]), 1, 1, 1)
