"""Why is θ less variable in the paper's non-ILD study than in ours? Other ways are tried."""

import itertools

import numpy as np
import pandas as pd

from ildyn.kinds.ou_factor.estimation import block
from ildyn.kinds.ou_factor.estimation.fit import at_point, fit, outcome
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.starts import moment_start
from ildyn.kinds.ou_factor.paper import designs, recovery
from ildyn.numerics.optimise import evaluate
from ildyn.numerics.threads import single_threaded_blas
from ildyn.replication.seeds import replicate_rng
from ildyn.results.record import Result

#: A block that stops early ends where no slope is above this, for a step of one rough SE.
EARLY, LOOSE_GAIN = 0.3, 1e-3

#: The searches on the data sets of the recovery study, and the other designs, in words.
SEARCHES = {
    "maximum": "The maximum",
    "rule": "The paper's stopping rule",
    "loose_rule": "That rule at 0.001",
    "early": "Blocks that stop early",
    "early_from_truth": "The same, started at the truth",
}
DESIGNS = {
    "4 to 6 occasions, gaps up to 2": designs.Design(4, 6, 2.0),
    "3 to 5 occasions, gaps up to 2": designs.Design(3, 5, 2.0),
    "6 to 8 occasions, gaps up to 4": designs.Design(6, 8, 4.0),
}


def _searches(problem: Problem, truth: np.ndarray) -> dict[str, Result]:
    moments = evaluate(problem, problem.coordinates.vector(moment_start(problem)))
    sweeps = list(block.sweeps(problem, moments))
    ends = {
        "rule": sweeps[-1],
        "loose_rule": next((s for s in sweeps if s.gain < LOOSE_GAIN), sweeps[-1]),
        "early": list(block.sweeps(problem, moments, EARLY))[-1],
        "early_from_truth": list(block.sweeps(problem, evaluate(problem, truth), EARLY))[-1],
    }
    return {name: at_point(problem, end.point.vector) for name, end in ends.items()}


def replicate(seed: int, condition: str, number: int) -> pd.DataFrame:
    """Return θ by each way, with how far its log-likelihood falls short of the maximum."""
    truth, panel, _ = recovery.draw(seed, "non_ild-1", number)
    problem = Problem(panel, designs.specification(2, method="block"))
    best = fit(panel, designs.specification(2), checked=False)
    with single_threaded_blas():
        others = _searches(problem, problem.coordinates.vector(problem.standardise(truth)))
    fits = {SEARCHES[name]: each for name, each in ({"maximum": best} | others).items()}
    shortfalls = [best.loglik - each.loglik for each in fits.values()]
    for name, design in DESIGNS.items():
        other = designs.draw_panel(truth, design, replicate_rng(seed, "sparse", name, number))
        fits[name] = fit(other, designs.specification(2), checked=False)
    tables = [
        recovery.paper_rows(each, truth).assign(way=way, shortfall=shortfall, **outcome(each))
        for (way, each), shortfall in zip(
            fits.items(), itertools.chain(shortfalls, itertools.repeat(0.0)), strict=False
        )
    ]
    table = pd.concat(tables).query("name.str.startswith('drift')")
    return table.assign(condition=condition, replicate=number)
