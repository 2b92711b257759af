"""The coverage of each parameter that ildyn adds to the paper's OU factor model."""

import pandas as pd

from ildyn.kinds.ou_factor.estimation.fit import fit, outcome
from ildyn.kinds.ou_factor.paper import beyond_designs
from ildyn.replication.seeds import replicate_rng
from ildyn.results.record import KEY_COLUMNS


def replicate(seed: int, condition: str, number: int) -> pd.DataFrame:
    """Simulate new answers to one fixed design, and fit them."""
    design = beyond_designs.design(replicate_rng(seed, "beyond design", "", 0))
    problem, truth = beyond_designs.true_model(design, beyond_designs.MODELS[condition])
    rng = replicate_rng(seed, "beyond coverage", condition, number)
    result = fit(problem.fitted(truth).simulate(design, rng), problem.specification, checked=False)
    table = result.estimates.drop(columns=["row", "column"])
    table["name"] = result.estimates[KEY_COLUMNS].agg(" ".join, axis=1).str.strip()
    table["truth"] = problem.values(truth)
    return table.assign(condition=condition, replicate=number, **outcome(result))
