"""How often the tests of `drift_by` reject, when the groups do not differ."""

import numpy as np
import pandas as pd

from ildyn.kinds.ou_factor.estimation.fit import fit, outcome
from ildyn.kinds.ou_factor.model.simulate import simulate
from ildyn.kinds.ou_factor.paper import beyond_designs
from ildyn.replication.seeds import replicate_rng

#: With "varied" people, each has her own speed and spread, with this SD of their logarithms.
VARIATION = 0.35


def replicate(seed: int, condition: str, number: int) -> pd.DataFrame:
    rng = replicate_rng(seed, "beyond groups", condition, number)
    design = beyond_designs.design(rng)
    by_arm = {"drift_by": ["arm"], "categorical": ["arm"]}
    problem, truth = beyond_designs.true_model(design, by_arm, moderation=0)
    model = problem.parameters(truth)
    for person in np.arange(design.n_people)[:, None]:
        speed, spread = np.exp(rng.normal(0, VARIATION, 2) * (condition == "varied"))
        person_model = model._replace(drift=speed * model.drift, loadings=spread * model.loadings)
        drawn = simulate(person_model, design.of_people(person), rng)
        design.values[design.rows_of(person)] = drawn.values
    result = fit(design, problem.specification, checked=False)
    return result.tables["tests"].assign(condition=condition, replicate=number, **outcome(result))
