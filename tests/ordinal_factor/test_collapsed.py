"""The density of z without the path, against dense algebra and finite differences."""

import numpy as np
import pytest
from scipy import stats

from ildyn.kinds.ordinal_factor.estimation import chain
from ildyn.kinds.ordinal_factor.estimation.kernel import collapsed, marginal, records
from ildyn.kinds.ordinal_factor.model import simulate
from ildyn.kinds.ordinal_factor.paper import prior_checks
from ildyn.numerics.jit import Entry

pytestmark = pytest.mark.slow


@Entry
def moved(_, model, state, room, change, gradient):
    marginal.take_responses(model, state, room)
    collapsed._move(state, room, change, 1.0)
    return marginal.log_density(model, state, room, gradient)


def dense(model, state):
    (factors, size), states = state.dynamics.shape, len(state.path)
    root = np.zeros((states * factors,) * 2)
    for first, stop in zip(model.spells[:-1] * factors, model.spells[1:] * factors, strict=True):
        root[first : first + size, first : first + size] = np.linalg.cholesky(state.initial)
        for at in range(first + size, stop, factors):
            root[at : at + factors] = state.dynamics @ root[at - size : at]
            root[at : at + factors, at : at + factors] = np.linalg.cholesky(state.correlation)
    seen = model.answers >= 0
    loaded = (state.loadings @ root.reshape(states, factors, -1)[model.state_of_row])[seen]
    covariance = loaded @ loaded.T + np.diag(np.broadcast_to(state.errors, seen.shape)[seen])
    levels = np.repeat(state.levels, np.diff(model.person_rows), axis=0)
    total = stats.multivariate_normal.logpdf(state.responses[seen], levels[seen], covariance)
    total -= ((state.loadings**2).sum() + (state.means**2).sum()) / 2
    total -= (state.dynamics**2).sum() / (2 * records.DYNAMICS_VARIANCE)
    errors = stats.invgamma.logpdf(state.errors, records.ERROR_SHAPE, scale=records.ERROR_SCALE)
    prior = stats.invwishart(size + records.INITIAL_FREEDOM, records.INITIAL_SCALE * np.eye(size))
    return total + (errors + np.log(state.errors)).sum() + prior.logpdf(state.initial)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"factors": {"f": ["a", "b", "c", "d"]}, "thresholds": "sampled"},
        {"factors": {"f": ["a", "b"], "g": ["c", "b"], "h": ["d"]}, "lags": 2},
    ],
    ids=str,
)
def test_the_density_and_its_gradient(keys):
    rng = np.random.default_rng(0)
    specification, model, cuts = prior_checks.small_study(
        2, [0, 1, 1, 2, -1, 1, 0, 0, 1, 1], **keys
    )
    state = simulate.draw_prior(model, cuts, specification.lags, rng)
    state.dynamics[:] /= 2
    state.responses[:] = simulate.draw_answers(model, state, rng)[0]
    room, free = chain.room_for(model, state)[0], chain.moved(model, specification.lags)
    free[-len(state.initial) :] = True  # the last row of Σ₀ too
    gradient, spare = np.zeros((2, len(free)))
    height, expected = moved((), model, state, room, 0 * gradient, gradient), dense(model, state)
    for nudge in 1e-6 * np.eye(len(free))[free]:
        rise = moved((), model, state, room, nudge, spare) - height
        assert rise == pytest.approx(dense(model, state) - expected, abs=1e-10)
        assert rise == pytest.approx((gradient + spare) @ nudge / 2, abs=1e-10)
        moved((), model, state, room, -nudge, spare)
