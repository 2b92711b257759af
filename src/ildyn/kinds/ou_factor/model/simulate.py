"""Exact draws from the model."""

from dataclasses import replace

import numpy as np

from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.kinds.ou_factor.model.process import covariance_root, simulate_path


def simulate(parameters: Parameters, design: Panel, rng: np.random.Generator) -> Panel:
    """Return new answers at the people, times and answered items of `design`."""
    parameters = parameters.stacked()
    factors = simulate_path(parameters.drift, parameters.stationary, design.gaps(), rng)
    if parameters.momentary.size:
        factors += rng.standard_normal(factors.shape) @ covariance_root(parameters.momentary)
    # The root is taken on the errors' scale, so that the draws follow the items' units.
    scale = np.sqrt(parameters.error_variances)
    root = covariance_root(parameters.intercept_covariance / np.outer(scale, scale))
    intercepts = rng.standard_normal((design.n_people, len(scale))) @ root
    noise = intercepts[design.person_of_row] + rng.standard_normal(design.values.shape)
    values = parameters.means + factors @ parameters.loadings.T + scale * noise
    values[np.isnan(design.values)] = np.nan
    return replace(design, values=values, simulated=True)
