"""One person's ordinal answers, fitted as ordinal and as if they were continuous."""

import numpy as np
import pandas as pd

from ildyn.kinds.ordinal_factor.estimation.fit import chains_of
from ildyn.kinds.ordinal_factor.model.layout import layout
from ildyn.kinds.ordinal_factor.model.quantities import Draws, quantities
from ildyn.kinds.ordinal_factor.model.specification import Specification
from ildyn.kinds.ordinal_factor.paper.stand_in import EVEN, FACTORS, FLOOR, draw
from ildyn.numerics.sampling.chains import until_converged
from ildyn.numerics.sampling.summary import summarise
from ildyn.replication.seeds import replicate_rng

OCCASIONS = 300
SHARES = {
    "symmetric": [EVEN] * 6,
    "skewed": [FLOOR, FLOOR[::-1], FLOOR] * 2,
    "binary": [[0.75, 0.25], [0.25, 0.75], [0.75, 0.25]] * 2,
}
COMPARED = ("standardised_loading", "lag_1", "innovation_correlation")


def replicate(seed: int, condition: str, number: int) -> pd.DataFrame:
    rng = replicate_rng(seed, "ordinal recovery", condition, number)
    panel, design, truth = draw(1, np.minimum(np.arange(OCCASIONS), 1), SHARES[condition], 0.0, rng)
    specification = Specification(factors=FACTORS, seed=int(rng.integers(2**31)))
    arranged, tables = layout(panel, specification), []
    true = dict(quantities(Draws.of(truth), design, specification, arranged.categories))
    always = np.full(len(panel.items), True)
    continuous = arranged.model._replace(continuous=True, free_error=always, free_mean=~always)
    standardised = (panel.values - panel.values.mean(axis=0)) / panel.values.std(axis=0)
    for method, model in {"ordinal": arranged.model, "continuous": continuous}.items():
        chains = chains_of(arranged._replace(model=model), specification)
        for chain in chains:
            chain.state.responses[:] = standardised
        sample = until_converged(chains, 1000, specification.warmup, specification.sweeps, 1)
        found = summarise(chains[0].keys, sample.values)
        table = found.estimates.assign(truth=[true.get(key, [np.nan])[0] for key in chains[0].keys])
        table = table[table.parameter.isin(COMPARED)]
        names = table.parameter + " " + table.row + " " + table.column
        table = table[["parameter", "truth", "estimate", "se", "lower", "upper"]]
        about = {"condition": condition, "method": method, "replicate": number}
        tables.append(
            table.assign(name=names, **about, converged=not found.faults, sweeps=sample.sweeps)
        )
    return pd.concat(tables)
