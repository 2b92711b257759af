"""Answers of new people, drawn from a fitted latent class VAR."""

import numpy as np

from ildyn.arrays import Matrix
from ildyn.data import prompts
from ildyn.data.panel import Panel
from ildyn.errors import InputError
from ildyn.kinds.latent_class_var.likelihood.products import Scales
from ildyn.kinds.latent_class_var.model.design import covariate_columns, daily_columns
from ildyn.kinds.latent_class_var.model.details import ClassDetails
from ildyn.kinds.latent_class_var.model.simulate import BURN_IN, Class, radius, simulate
from ildyn.results.record import Result


def _regressors(details: ClassDetails, design: Panel, beeps: np.ndarray) -> Matrix:
    """Return the standardised x, with any covariate that is not given at its average."""
    model, (centres, spreads) = details.specification, Scales(*details.scales)
    items = len(model.items)
    regressors = np.full((design.n_occasions, len(centres) - items), np.nan)
    regressors[:, 0] = 1
    if model.regressors and design.covariates:
        given = covariate_columns(design, details.coding, model)[0]
        regressors[:, : given.shape[1]] = given
    if model.time_of_day:
        daily = daily_columns(beeps, details.coding)[0]
        regressors[:, regressors.shape[1] - daily.shape[1] :] = daily
    return np.nan_to_num((regressors - centres[items:]) / spreads[items:])


def new_answers(result: Result, design: Panel, rng: np.random.Generator) -> Matrix:
    """Each person's class is drawn anew. Her process runs on through the prompts she misses."""
    details = ClassDetails.of(result)
    model, mixture, items = details.specification, details.standardised, len(result.items)
    if max(map(radius, mixture["dynamics"])) >= 1:
        raise InputError(
            "A class of this fit is not stationary, so its series would explode. Add a trend as a "
            "covariate, or set `centre: true`, and fit again."
        )
    table = prompts.timetable(design, None if "beep" in design.calendar else model.spacing)
    if model.time_of_day and table.beeps != details.coding.timetable.beeps:
        raise InputError(
            f"The model has a mean for each of {details.coding.timetable.beeps} prompts a day. "
            "Simulate a design with that many."
        )
    found = prompts.prompts(design, table)
    steps = np.minimum(found.steps, 1) if model.missed == "predict" else found.steps
    steps = steps + found.nights if model.nights == "impute" else steps
    follows = found.follows(model.nights != "skip", True) & (steps < BURN_IN)
    spell, taken = np.cumsum(~follows) - 1, np.cumsum(steps * follows)
    place = taken - taken[~follows][spell]

    shares = mixture["proportions"]
    labels = rng.choice(len(shares), design.n_people, p=shares)[design.person_of_row]
    pairs = zip(mixture["dynamics"], mixture["innovations"], strict=True)
    classes = [Class(np.zeros((items, 0)), *pair) for pair in pairs]
    paths = simulate(classes, labels[~follows], np.zeros((spell[-1] + 1, place.max() + 1, 0)), rng)
    means = (mixture["effects"][labels] * _regressors(details, design, found.beeps)[:, None]).sum(2)
    centres, spreads = details.scales
    return centres[:items] + spreads[:items] * (means + paths[spell, place])
