"""Find which of a drift's parameters are levels, whoever wrote the drift."""

from typing import Any

import numpy as np

from ildyn.arrays import Mask, Matrix, Vector
from ildyn.kinds.latent_sde.estimation.kernel.records import Prior
from ildyn.kinds.latent_sde.model.compile_drift import evaluate


def level_directions(drift: Any, prior: Prior, logged: Mask, times: Vector) -> Matrix:
    """Return a row d for each factor k and column of β, such that f(x + eₖ, t; θ + d) = f(x, t; θ).

    The row is zero if there is no such d, or if the covariate is kept from a parameter in it.
    """
    factors, rng, slopes = len(prior.origin), np.random.default_rng(0), []
    scales = np.concatenate([np.sqrt(prior.origin_variance), prior.spread[:, 0]])
    centre = np.concatenate([prior.origin, prior.centre[:, 0]])

    def at(point: Vector, time: float) -> Vector:
        x, linear = np.split(point, [factors])
        return evaluate(drift, x, time, np.where(logged, np.exp(linear), linear))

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
