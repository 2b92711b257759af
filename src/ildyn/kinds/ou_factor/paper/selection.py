"""The selection study of Abbott et al. (Section 4.3 and supplement A.8)."""

import itertools

import pandas as pd

from ildyn.kinds.ou_factor.estimation import block
from ildyn.kinds.ou_factor.estimation.boundaries import boundaries
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.search import maximise
from ildyn.kinds.ou_factor.estimation.starts import moment_start
from ildyn.kinds.ou_factor.paper import designs
from ildyn.numerics.threads import single_threaded_blas
from ildyn.replication.seeds import replicate_rng

LOOSE_TOLERANCE = 1e-3  # of Supplementary Tables 6 and 7


def replicate(seed: int, condition: str, number: int) -> pd.DataFrame:
    """Simulate one data set, and fit one, two and three factors by `block` and by `hybrid`."""
    truth = designs.true_model(*designs.SELECTION[condition])
    rng = replicate_rng(seed, "selection", condition, number)
    panel = designs.draw_panel(truth, designs.DESIGNS["ild"], rng)
    rows = []
    for method, factors in itertools.product(["block", "hybrid"], designs.FACTORS):
        problem = Problem(panel, designs.specification(factors, method=method))
        with single_threaded_blas():
            search = maximise(problem, problem.coordinates.vector(moment_start(problem)))
        trace, point = pd.DataFrame(search.trace), search.maximum.point
        sweeps = trace.assign(gain=trace.loglik.diff()).query("stage == 'block'")
        stillest = sweeps[["gain", "relative_change"]].min(axis=None)
        row = {
            "condition": condition,
            "replicate": number,
            "true_factors": len(truth.drift),
            "method": method,
            "factors": factors,
            "loglik": point.value + problem.offset,
            "n_parameters": problem.coordinates.size,
            "n_people": panel.n_people,
            "converged": search.maximum.converged,
            "on_boundary": bool(boundaries(problem, point.vector).warnings),
            "sweeps": len(sweeps),
            "stopped": method == "block" and stillest < block.STOPPING_TOLERANCE,
            "stopped_loosely": method == "block" and stillest < LOOSE_TOLERANCE,
        }
        rows.append(row)
    return pd.DataFrame(rows)
