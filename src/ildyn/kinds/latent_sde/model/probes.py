"""What the sampler finds out about a drift and a diffusion by trying them, whoever wrote them."""

from typing import Any

import numpy as np

from ildyn.arrays import Mask, Matrix, Vector
from ildyn.kinds.latent_sde.estimation.kernel.records import Prior
from ildyn.kinds.latent_sde.estimation.kernel.sweep import drifts
from ildyn.kinds.latent_sde.model.compile_drift import buffer, evaluate


def level_directions(drift: Any, prior: Prior, logged: Mask, times: Vector) -> Matrix:
    """Return a row d for each factor k and column of β, such that f(x + eₖ, t; θ + d) = f(x, t; θ).

    The row is zero if there is no such d, or if the covariate is kept from a parameter in it.
    """
    factors, rng, slopes = len(prior.origin), np.random.default_rng(0), []
    scales = np.concatenate([np.sqrt(prior.origin_variance), prior.spread[:, 0]])
    centre = np.concatenate([prior.origin, prior.centre[:, 0]])

    def at(point: Vector, time: float) -> Vector:
        x, linear = np.split(point, [factors])
        return evaluate(drift, x, time, np.where(logged, np.exp(linear), linear))[:factors]

    with np.errstate(all="ignore"):
        for time in times:
            point = centre + 0.1 * scales * rng.standard_normal(len(scales))
            nudges = np.diag(1e-4 * scales)
            slopes.append(np.transpose([at(point + h, time) - at(point - h, time) for h in nudges]))
    by_state, by_parameter = np.hsplit(np.nan_to_num(np.vstack(slopes)), [factors])
    found = np.zeros((len(logged), factors))
    found[~logged] = np.linalg.lstsq(by_parameter[:, ~logged], -by_state, rcond=1e-6)[0]
    found[np.abs(found) < 1e-4] = 0
    left = np.linalg.norm(by_state + by_parameter @ found, axis=0)
    found *= left < 1e-4 * np.linalg.norm(by_state, axis=0)
    directions = (found * scales[factors:, None] / scales[:factors]).T
    blocked = (directions != 0) @ (prior.spread == 0)
    return np.concatenate(directions[:, None] * ~blocked[..., None])


def _thetas(prior: Prior, logged: Mask, rng: np.random.Generator, count: int) -> Matrix:
    linear = rng.normal(prior.centre[:, 0], prior.spread[:, 0], (count, len(logged)))
    linear[:, logged] = np.exp(linear[:, logged])
    return linear


def is_linear(drift: Any, prior: Prior, logged: Mask, times: Vector) -> bool:
    """Return whether f is linear in x at each time, near the data and up to ten of their SDs away.

    At a point between two states, a linear f lies on the line between its values at those.
    """
    factors, rng = len(prior.origin), np.random.default_rng(0)
    times, thetas = np.resize(times, len(times) + 10_000), _thetas(prior, logged, rng, 200)
    which, room = rng.integers(len(thetas), size=len(times)), buffer(factors, len(logged))
    sizes = rng.choice(np.geomspace(0.05, 7, 8), (2, len(times), 1)) * prior.origin_variance**0.5
    ends, share = (
        prior.origin + sizes * rng.uniform(-1, 1, sizes.shape),
        rng.random((len(times), 1)),
    )
    values = np.empty((3, len(times), factors))
    for states, out in zip([*ends, ends[0] + share * (ends[1] - ends[0])], values, strict=True):
        drifts((0,) * factors, drift.address, states, times, thetas, which, room, out)
    with np.errstate(invalid="ignore"):
        apart = np.abs(values[0] + share * (values[1] - values[0]) - values[2])
    return bool((apart <= 1e-7 * np.abs(values).max(axis=(0, 2))[:, None]).all())


def in_diffusion(drift: Any, prior: Prior, logged: Mask, times: Vector) -> Mask:
    """Return which parameters the multiplier of ψ depends on. A miss only slows the sampler."""
    rng, found = np.random.default_rng(0), np.zeros(len(logged), dtype=bool)
    for time in times:
        x, (theta, other) = (
            rng.normal(prior.origin, prior.origin_variance**0.5),
            _thetas(prior, logged, rng, 2),
        )
        usual = evaluate(drift, x, time, theta)[len(x) :]
        for a, changed in enumerate(np.where(np.eye(len(theta)), other, theta)):
            found[a] |= (evaluate(drift, x, time, changed)[len(x) :] != usual).any()
    return found
