"""Simulated studies of any size, for the benchmarks of scaling."""

import numpy as np

from ildyn.data.panel import Panel, empty_panel
from ildyn.kinds.ou_factor.model.parameters import paper_parameters
from ildyn.kinds.ou_factor.model.simulate import simulate


def factors_of(items: int, factors: int) -> dict[str, list[str]]:
    return {f"f{a}": [f"y{k}" for k in range(a, items, factors)] for a in range(factors)}


def study(people: int, occasions: int, items: int, factors: int, even: bool = False) -> Panel:
    """Return answers from an OU factor model, of which one in twenty is missing if not `even`."""
    rng = np.random.default_rng(0)
    pattern = np.arange(items)[:, None] % factors == np.arange(factors)
    truth = paper_parameters(
        loadings=pattern * rng.uniform(0.7, 1.3, (items, 1)),
        intercept_variances=rng.uniform(0.3, 0.8, items),
        error_variances=rng.uniform(0.3, 0.8, items),
        drift=np.diag(np.linspace(0.3, 0.6, factors)) - 0.1 * np.eye(factors, k=1),
        volatility=np.ones(factors),
    )
    gaps = np.ones((people, occasions)) if even else rng.uniform(0.2, 1.8, (people, occasions))
    design = empty_panel(list(gaps.cumsum(axis=1)), [f"y{k}" for k in range(items)], "hours")
    panel = simulate(truth, design, rng)
    if not even:
        panel.values[rng.random(panel.values.shape) < 0.05] = np.nan
    return panel
