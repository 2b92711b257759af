"""Whether a panel can be fitted at all. A function of the user's own is compiled and tried."""

import numpy as np

from ildyn.data.panel import Panel
from ildyn.kinds.latent_sde.model.specification import Specification


def check(panel: Panel, specification: Specification) -> None:
    from ildyn.kinds.latent_sde.estimation.problem import Problem

    problem = Problem(panel, specification)
    if specification.own_functions:
        from ildyn.kinds.latent_sde.estimation.chain import first_chain

        first_chain(problem, np.random.default_rng(0))
