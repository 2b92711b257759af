"""Whether a panel can be fitted at all. A drift of the user's own is compiled and tried."""

import numpy as np

from ildyn.data.panel import Panel
from ildyn.kinds.latent_sde.model.specification import BUILT_IN, Specification


def check(panel: Panel, specification: Specification) -> None:
    from ildyn.kinds.latent_sde.estimation.problem import Problem

    problem = Problem(panel, specification)
    if specification.drift not in BUILT_IN:
        from ildyn.kinds.latent_sde.estimation.chain import first_chain

        first_chain(problem, np.random.default_rng(0))
