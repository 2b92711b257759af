"""Geweke's joint-distribution test of the latent SDE's samplers."""

from dataclasses import replace
from typing import Any

import numpy as np

from ildyn.arrays import Vector
from ildyn.data.panel import empty_panel
from ildyn.kinds.latent_sde.estimation import chain, collapsed
from ildyn.kinds.latent_sde.estimation.kernel.collapsed import sweeps
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    COLLAPSED,
    Grid,
    Guide,
    Prior,
    SdeSetup,
    State,
)
from ildyn.kinds.latent_sde.estimation.problem import Problem
from ildyn.kinds.latent_sde.model import simulate
from ildyn.kinds.latent_sde.model.specification import Specification
from ildyn.replication import calibration

#: Uneven times with a tie, a series of two readings, and a series of one.
SCHEDULES = [[0, 0.3, 0.3, 0.7, 1.3], [0, 0.5], [0.0]]


def small_study(schedules: list[Vector], rng: np.random.Generator, **keys: Any) -> Problem:
    """Return a design with one covariate, a missing reading, and priors that keep paths tame."""
    defaults = {"factors": {"x": ["a", "b"]}, "covariates": "w", "step": 0.4, "intercepts": "none"}
    defaults["algorithm"] = "interweaving"
    specification = Specification.model_validate(defaults | keys)
    panel = empty_panel(schedules, specification.items, "hours")
    if specification.intercepts != "none":  # the first person's intercepts serve two series
        panel = empty_panel([schedules[1], *schedules], specification.items, "hours")
        offsets = np.delete(panel.person_offsets, 1)
        panel = replace(panel, person_offsets=offsets, people=panel.people[1:])
    values = rng.standard_normal(panel.values.shape)
    values[1, 1] = np.nan
    panel = replace(panel, values=values, covariates={"w": panel.person_of_row % 2 * 1.0})
    problem = Problem(panel, specification)
    prior, logged = problem.prior, [unknown.positive for unknown in problem.unknowns.values()]
    is_tamed = np.logical_or(logged, ["slope" in name for name in problem.unknowns])
    problem.prior = prior._replace(
        centre=np.zeros(prior.centre.shape),
        spread=np.outer(np.where(is_tamed, 0.2, 0.4), [1, 0.5]),
        origin=np.full_like(prior.origin, 0.2),
        origin_variance=np.full_like(prior.origin, 0.5),
        means=np.full_like(prior.means, 0.2),
        mean_variance=np.ones_like(prior.means),
        loading_ratio=np.full_like(prior.means, 2.0),
        shape=8.0,
        diffusion_scale=np.full_like(prior.origin, 4.0),
        error_scale=np.full_like(prior.means, 1.5),
        intercept_scale=np.full_like(prior.intercept_scale, 1.0),
    )
    return problem


def _statistics(model: SdeSetup, grid: Grid, prior: Prior, state: State) -> Vector:
    """Return bounded functions of the state, the path's roughness, and its fit to the readings."""
    points = grid.nodes if model.algorithm == COLLAPSED else slice(None)  # those that are drawn
    path, steps = state.path[points], np.diff(grid.elapsed[points])
    spreads = np.sqrt(steps[steps > 0, None] * state.diffusion)
    moves = np.diff(path, axis=0)[steps > 0] / spreads
    fitted = simulate.expected_values(model, grid, prior, state)
    errors = np.nan_to_num((model.values - fitted) / np.sqrt(state.errors))
    values = np.tanh(np.concatenate([state.vector, path, moves, errors], axis=None))
    return np.concatenate([values, values**2, [(moves**2).mean(), (errors**2).mean()]])


def _guide(problem: Problem, model: SdeSetup, grid: Grid, rng: np.random.Generator) -> Guide:
    """Return a guide that is roughly as wide as the prior, and knows nothing of the data."""
    drawn = simulate.draw_prior(str(problem.specification.drift), model, grid, problem.prior, rng)
    guide = collapsed.rough_guide(model, problem.prior, chain.new_state(problem.prior, *drawn))
    identity = np.eye(len(guide.places))
    return guide._replace(root=0.4 * identity, whitening=identity / 0.4, stride=np.full(1, 0.3))


def _collapsed(
    rng: np.random.Generator,
    problem: Problem,
    model: SdeSetup,
    grid: Grid,
    state: State,
    guide: Guide,
) -> None:
    given = model, grid, problem.prior, state, guide, collapsed.room_for(model, grid, problem.prior)
    sweeps((0,) * len(problem.factors), rng, *given, 8, False, np.empty((1, len(state.vector))))


def joint_test(
    chains: int, seed: int, resolution: int = 1, misprint: bool = False, **keys: Any
) -> Vector:
    """Return the z scores of Geweke's test for the drift and algorithm that `keys` name."""
    rng, before, after = np.random.default_rng(seed), [], []
    problem = small_study([np.array(schedule, dtype=float) for schedule in SCHEDULES], rng, **keys)
    model = problem.model()._replace(misprint=misprint)
    grid, prior = problem.grid(resolution), problem.prior
    if model.algorithm == COLLAPSED:
        guide = _guide(problem, model, grid, rng)
    for _ in range(chains):
        drawn = simulate.draw_prior(str(problem.specification.drift), model, grid, prior, rng)
        state = chain.new_state(prior, *drawn)
        state.strides[:-1] = 0.4
        for turn in range(3):
            model = model._replace(values=simulate.draw_values(model, grid, prior, state, rng))
            if turn == 0:
                before.append(_statistics(model, grid, prior, state))
            if model.algorithm == COLLAPSED:
                _collapsed(rng, problem, model, grid, state, guide)
            else:
                chain.advance(rng, model, grid, prior, state, 1, 8)
        after.append(_statistics(model, grid, prior, state))
    scores = calibration.drift_scores(np.array(before), np.array(after))
    return scores[scores != 0]
