"""The selection study of Abbott et al. (Section 4.3 and supplement A.8)."""

import itertools

import pandas as pd

from ildyn.compiled import single_threaded_blas
from ildyn.experiments import ou_designs
from ildyn.experiments.seeds import replicate_rng
from ildyn.ou_factor import block
from ildyn.ou_factor.boundaries import boundaries
from ildyn.ou_factor.problem import Problem
from ildyn.ou_factor.search import maximise
from ildyn.ou_factor.starts import moment_start

LOOSE_TOLERANCE = 1e-3  # of Supplementary Tables 6 and 7


def replicate(seed: int, condition: str, number: int) -> pd.DataFrame:
    """Simulate one data set, and fit one, two and three factors by `block` and by `hybrid`."""
    truth = ou_designs.true_model(*ou_designs.SELECTION[condition])
    rng = replicate_rng(seed, "selection", condition, number)
    panel = ou_designs.draw_panel(truth, ou_designs.DESIGNS["ild"], rng)
    rows = []
    for method, factors in itertools.product(["block", "hybrid"], ou_designs.FACTORS):
        problem = Problem(panel, ou_designs.specification(factors, method=method))
        with single_threaded_blas():
            search = maximise(problem, problem.coordinates.vector(moment_start(problem)))
        trace, point = pd.DataFrame(search.trace), search.maximum.point
        sweeps = trace.assign(gain=trace.loglik.diff()).query("stage == 'block'")
        stillest = sweeps[["gain", "relative_change"]].min(axis=None)
        rows.append(
            {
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
        )
    return pd.DataFrame(rows)
