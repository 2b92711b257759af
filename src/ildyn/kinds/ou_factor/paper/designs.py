"""The true models and sampling designs of Abbott et al. (Section 4.1 and supplement A.7)."""

from typing import Any, NamedTuple

import numpy as np

from ildyn.data.panel import Panel, empty_panel
from ildyn.kinds.ou_factor.model.parameters import Parameters, paper_parameters
from ildyn.kinds.ou_factor.model.simulate import simulate
from ildyn.kinds.ou_factor.model.specification import Specification

PEOPLE = 200
ITEMS = ["1", "2", "3", "4"]
LOADINGS = (1.2, 1.8, -0.4, 2.0)
SHORTEST_GAP = 0.1


class Design(NamedTuple):
    """Each person's number of occasions, and each gap, are uniform."""

    fewest: int
    most: int
    longest_gap: float


#: The paper does not state its non-ILD design. This one is inferred from its standard errors,
#: as the recovery notebook shows.
DESIGNS = {"ild": Design(10, 20, 2.0), "non_ild": Design(4, 6, 4.0)}

FACTORS = {
    1: {"1": ITEMS},
    2: {"1": ["1", "2"], "2": ["3", "4"]},
    3: {"1": ["1", "2"], "2": ["3"], "3": ["4"]},
}


def specification(factors: int, **keys: Any) -> Specification:
    """Return the paper's fitted model: no means, one start, and the model's own errors."""
    return Specification(factors=FACTORS[factors], means="zero", starts=1, errors="model", **keys)


def true_model(drift: Any, volatility: Any, loadings: tuple[float, ...] = LOADINGS) -> Parameters:
    """Return the model on the scale that is estimated, with the paper's signs."""
    model = paper_parameters(
        loadings=specification(len(drift)).pattern * np.array(loadings)[:, None],
        intercept_variances=np.array([1.1, 1.3, 1.4, 0.9]),
        error_variances=np.array([0.6, 0.5, 0.4, 0.7]),
        drift=drift,
        volatility=volatility,
    )
    return model.with_factors_scaled(1 / np.sqrt(np.diag(model.stationary)))


#: θ and the diagonal of σ.
SETTINGS: dict[int, tuple[Any, Any]] = {
    1: ([[1, 0.6], [4, 5]], [1, 2]),
    2: ([[1.0, 0.4], [1.8, 3.0]], [1.25, 2]),
    3: ([[1, 0.5], [2, 5]], [2, 3]),
}

#: The selection study's true models. Low signal means highly correlated factors, as the main
#: text defines it; the supplement prints the two headings the other way round.
SELECTION: dict[str, tuple[Any, Any]] = {
    "one": ([[0.8]], [1]),
    "two_low": ([[1, 1.5], [2, 5]], [2, 3]),
    "two_high": ([[2, 0.5], [0.4, 4]], [2, 1]),
    "three_low": ([[1, 0.4, 0.6], [1.8, 3, 0.9], [0.9, 1, 1.2]], [1.2, 0.8, 0.4]),
    "three_high": ([[2, 0.2, 0.4], [0.8, 1.1, 0.5], [0.7, 0.5, 1.2]], [1.2, 0.8, 0.4]),
}


def draw_panel(
    truth: Parameters, design: Design, rng: np.random.Generator, people: int = PEOPLE
) -> Panel:
    counts = rng.integers(design.fewest, design.most, size=people, endpoint=True)
    schedules = [np.cumsum(rng.uniform(SHORTEST_GAP, design.longest_gap, n)) for n in counts]
    return simulate(truth, empty_panel(schedules, ITEMS, "time units"), rng)
