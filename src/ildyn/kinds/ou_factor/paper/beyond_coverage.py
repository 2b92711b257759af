"""The coverage of each parameter that ildyn adds to the paper's OU factor model."""

import pandas as pd

from ildyn.kinds.ou_factor.estimation.fit import fit
from ildyn.kinds.ou_factor.paper import beyond_designs
from ildyn.replication.seeds import replicate_rng


def replicate(seed: int, condition: str, number: int) -> pd.DataFrame:
    """Simulate new answers to one fixed design, and fit them."""
    design = beyond_designs.design(replicate_rng(seed, "beyond design", "", 0))
    problem, truth = beyond_designs.true_model(design, beyond_designs.MODELS[condition])
    panel = problem.fitted(truth).simulate(
        design, replicate_rng(seed, "beyond coverage", condition, number)
    )
    result = fit(panel, problem.specification)
    table = result.estimates
    return table.drop(columns=["row", "column"]).assign(
        name=(table.parameter + " " + table.row + " " + table.column).str.strip(),
        truth=problem.values(truth),
        condition=condition,
        replicate=number,
        converged=result.converged,
        on_boundary=result.on_boundary,
    )
