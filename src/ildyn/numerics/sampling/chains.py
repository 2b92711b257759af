"""Run several chains side by side, for as long as their diagnostics ask."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Protocol

import numpy as np

from ildyn.arrays import Array, Matrix
from ildyn.numerics.sampling import summary
from ildyn.progress import Progress

#: How many times a chain's latent states are kept in a round, for bands and predictive checks.
SNAPSHOTS = 100


class Chain(Protocol):
    def advance(self, draws: int, thin: int, tune: bool) -> Matrix:
        """Take `draws` × `thin` sweeps, and return the reported quantities after every `thin`."""

    def snapshot(self) -> Any:
        """Return a copy of what is needed of the present state."""


class Sample(NamedTuple):
    values: Array  # (chains, draws, quantities)
    snapshots: list[Any]
    thin: int
    sweeps: int  # of each chain, warm-up included
    out_of_time: bool = False


def one_round(
    chains: Sequence[Chain],
    draws: int,
    thin: int,
    threads: int,
    progress: Progress | None = None,
    tune: bool = False,
) -> tuple[Array, list[Any]]:
    sizes = [len(part) for part in np.array_split(np.arange(draws), min(SNAPSHOTS, draws))]

    def run(number: int) -> tuple[Matrix, list[Any]]:
        values, snapshots = [], []
        for done, size in enumerate(sizes):
            values.append(chains[number].advance(size, thin, tune))
            if not tune:
                snapshots.append(chains[number].snapshot())
            if progress:
                what = "warming up" if tune else f"sampling {draws * thin:,} sweeps"
                progress(f"{what}: chain {number + 1}, {done / len(sizes):.0%}")
        return np.concatenate(values), snapshots

    with ThreadPoolExecutor(threads) as pool:
        values, snapshots = zip(*pool.map(run, range(len(chains))), strict=True)
    return np.array(values), [state for of_chain in snapshots for state in of_chain]


def until_converged(
    chains: Sequence[Chain],
    draws: int,
    warmup: int,
    most_sweeps: int,
    threads: int,
    progress: Progress | None = None,
    roughly: bool = False,
    thin: int = 1,
    learn: Callable[[Any], None] | None = None,
    deadline: float = math.inf,
) -> Sample:
    """Sample in ever longer rounds. All earlier rounds count as the last one's warm-up.

    Between rounds, the chains may `learn` from each other. No further round starts that would end
    after the `deadline`, on `time.monotonic`; the clock decides nothing else.
    """
    for part in np.array_split(np.arange(warmup), min(2, warmup) if learn else 1):
        one_round(chains, len(part), 1, threads, progress, tune=True)
        if learn:
            learn(chains)
    thin, sweeps = max(min(thin, (most_sweeps - warmup) // draws), 1), warmup
    while True:
        began = time.monotonic()
        values, snapshots = one_round(chains, draws, thin, threads, progress)
        pace = (time.monotonic() - began) / thin
        sweeps += draws * thin
        r_hat, ess = summary.worst(values)
        room = (most_sweeps - sweeps) // draws
        passes = r_hat < summary.ROUGH_R_HAT if roughly else not summary.faults(r_hat, ess)
        if passes or room <= thin:
            return Sample(values, snapshots, thin, sweeps)
        longer = min(2 * thin, room) if roughly else max(thinning(thin, ess), 2 * thin)
        longer = longer if roughly or 2.5 * longer < room else room
        if time.monotonic() + pace * longer > deadline:
            return Sample(values, snapshots, thin, sweeps, out_of_time=True)
        thin = longer
        if learn:
            learn(chains)


def acceptance_rates(moves: Sequence[str], tallies: Sequence[Matrix]) -> dict[str, float]:
    """Return the rate of each move that was tried. A chain's tally is (accepted, tried) by move."""
    totals = zip(moves, np.sum(tallies, axis=0), strict=True)
    return {move: float(accepted / tried) for move, (accepted, tried) in totals if tried}


def thinning(thin: int, ess: float) -> int:
    """Return the thinning that should pass, given the least effective size that `thin` gave.

    R-hat passes for many quantities at once only well above the least size that is asked for.
    """
    return math.ceil(thin * (min(2.5 * summary.LEAST_ESS / ess, 9) if ess > 0 else 9))
