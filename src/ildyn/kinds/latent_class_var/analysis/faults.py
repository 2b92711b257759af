"""Which classes of a fit must not be interpreted, and why."""

import numpy as np

from ildyn.kinds.latent_class_var.estimation.em import at_floor, fewest_members
from ildyn.kinds.latent_class_var.model.details import ClassDetails
from ildyn.kinds.latent_class_var.model.simulate import radius
from ildyn.results.record import Result


def faults(result: Result) -> dict[int, str]:
    """Return a few words by each such class's number. Each fault has its warning in the fit."""
    details, found = ClassDetails.of(result), {}
    model, fewest = details.standardised, fewest_members(result.n_people, len(details.sizes))
    for k, size in enumerate(details.sizes):
        if at_floor(model["innovations"][k]):
            found[k + 1] = "singular"
        elif size < fewest:
            found[k + 1] = "too small"
        elif radius(model["dynamics"][k]) >= 1:
            found[k + 1] = "not stationary"
        elif np.isnan(result.rows(f"class_{k + 1}.lag_1").se).any():
            found[k + 1] = "not identified"
    return found
