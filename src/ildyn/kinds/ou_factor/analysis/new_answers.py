"""Answers of new people, drawn from a fitted OU factor model."""

from dataclasses import replace

import numpy as np

from ildyn.arrays import Matrix
from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.model.fitted import Fitted
from ildyn.kinds.ou_factor.model.terms import with_covariates
from ildyn.results.record import Result


def new_answers(result: Result, design: Panel, rng: np.random.Generator) -> Matrix:
    fitted = Fitted.of(result)
    if not design.covariates:
        shifts = {
            name: t for name, t in fitted.specification.shifts.items() if isinstance(t, float)
        }
        by_time = {"covariates": [], "categorical": [], "drift_by": [], "shifts": shifts}
        fitted = replace(fitted, specification=fitted.specification.model_copy(update=by_time))
    return fitted.simulate(with_covariates(design, fitted.specification)[0], rng).values
