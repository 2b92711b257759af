"""Readings of new people, drawn from a latent SDE factor model at its posterior means."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ildyn.arrays import Matrix
from ildyn.data import coding
from ildyn.data.panel import Panel
from ildyn.errors import InputError, listing
from ildyn.kinds.latent_sde.model import drifts
from ildyn.kinds.latent_sde.model.details import SdeDetails
from ildyn.kinds.latent_sde.model.grid import grid_of
from ildyn.kinds.latent_sde.model.simulate import draw_path
from ildyn.results.record import Result


def _drift(result: Result) -> Callable[..., Any]:
    """Return the drift in the form of the built-in ones, which take all series at once."""
    details, function = SdeDetails.of(result), result.user_function
    if not details.own_drift:
        return drifts.FUNCTIONS[details.specification.drift]
    if function is None:
        raise InputError(
            "A saved fit keeps only the name of your own drift. Fit the model with ildyn.fit, "
            "and simulate from that fit."
        )
    return lambda x, t, p, k: [np.ravel(function(*at))[k] for at in zip(x.T, t, p.T, strict=True)]


def _multiplier(details: SdeDetails) -> Callable[..., Any] | None:
    if (diffusion := details.specification.diffusion) == "constant":
        return None
    if diffusion != "exponential" or not details.centres:
        raise InputError(
            "A fit keeps only the name of your own diffusion, so it cannot be simulated. Use "
            "`diffusion: exponential`, or simulate from the estimates yourself."
        )
    return drifts.exponential(tuple(details.centres), len(details.priors) - len(details.centres))


def _parameters(result: Result, design: Panel) -> Matrix:
    """Return each person's θ. The typical values hold at the average of the design's people."""
    details, columns = SdeDetails.of(result), dict[str, Matrix]()
    model, names, fitted = details.specification, list(details.priors), [*details.covariate_spreads]
    for name in model.regressors if design.covariates else []:
        coding.require_of_everybody(design, name, "covariates")
        levels = coding.levels_of(design, [name], model.categorical).get(name)
        by_row, titles = coding.columns_of(design, name, levels)
        columns |= zip(titles, np.fmax.reduceat(by_row, design.person_offsets[:-1]).T, strict=True)
    if columns and list(columns) != fitted:
        raise InputError(
            f"The model has effects of {listing(fitted)}, and these data give {listing(columns)}. "
            "Give data with the same categories."
        )
    values = np.array(list(columns.values())).reshape(-1, design.n_people).T
    centred, typical = values - values.mean(axis=0), result.matrix("typical", names, [""]).T
    logs, sums = (centred @ result.matrix(p, names, [*columns]).T for p in ("log_effect", "effect"))
    return typical * np.exp(logs) + sums


def new_answers(result: Result, design: Panel, rng: np.random.Generator) -> Matrix:
    """Each series starts where a fitted one did, and moves on the fit's finest grid."""
    details, items = SdeDetails.of(result), result.items
    model, factors = details.specification, list(details.specification.factors)
    grid = grid_of(
        design, details.step, model.resolutions[-1], model.clock or model.drift == "day_night"
    )
    firsts = result.table("trajectories").groupby(["person", "series", "factor"]).estimate.first()
    starts = rng.choice(firsts.unstack()[factors].to_numpy(), len(grid.person))
    diffusion = result.matrix("diffusion", factors, [""])[:, 0]
    with np.errstate(all="ignore"):
        drift, theta = _drift(result), _parameters(result, design)
        path = draw_path(drift, grid, theta, diffusion, starts, rng, _multiplier(details))
    if not np.isfinite(path).all():
        raise InputError(
            "The simulated process ran off to infinity. Simulate a shorter study, or fit again "
            "with more `resolutions`."
        )
    loadings = result.matrix("loading", items, factors)
    loadings[model.anchors, range(len(factors))] = 1
    means, errors = (result.matrix(p, items, [""])[:, 0] for p in ("intercept", "error_variance"))
    if model.intercepts != "none":
        upper = result.matrix("intercept_covariance", items, items)
        by_person = rng.multivariate_normal(means, upper + np.triu(upper, 1).T, design.n_people)
        means = by_person[design.person_of_row]
    return rng.normal(means + path[grid.point_of_row] @ loadings.T, np.sqrt(errors))
