"""The small examples that the derivation notebooks work on."""

import numpy as np

from ildyn.arrays import Matrix, Vector
from ildyn.data.panel import Panel, empty_panel
from ildyn.kinds.ou_factor.model.parameters import Parameters, paper_parameters
from ildyn.kinds.ou_factor.model.simulate import simulate
from ildyn.kinds.ou_factor.model.specification import Specification


def two_items_each(drift: Matrix, diffusion: Matrix) -> tuple[Parameters, Specification]:
    """Return a model in which two items measure each factor, and its specification."""
    factors = {f"factor {j + 1}": [f"y{2 * j + 1}", f"y{2 * j + 2}"] for j in range(len(drift))}
    specification, items = Specification(factors=factors, means="zero", starts=1), 2 * len(drift)
    model = paper_parameters(
        loadings=specification.pattern * np.resize([1.2, 1.8], items)[:, None],
        intercept_variances=np.resize([1.1, 1.3], items),
        error_variances=np.resize([0.6, 0.5], items),
        drift=drift,
        volatility=np.sqrt(np.diag(diffusion)),
    )
    return model.identified(specification.anchors)._replace(loadings=model.loadings), specification


def people_at(model: Parameters, schedules: list[Vector]) -> Panel:
    """Return simulated answers of people with these times."""
    items = [f"y{k + 1}" for k in range(len(model.means))]
    return simulate(model, empty_panel(schedules, items, "time units"), np.random.default_rng(1))
