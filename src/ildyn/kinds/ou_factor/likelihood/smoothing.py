"""A Kalman filter and smoother of the state (η, u), for all of a panel's people side by side.

The likelihood's kernel is faster, but keeps nothing. This one is for scores and forecasts.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ildyn.arrays import Matrix
from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.model import process
from ildyn.kinds.ou_factor.model.parameters import Parameters


class Moments(NamedTuple):
    """Means and variances by row. A row may have no answers."""

    filtered: Matrix  # of (η, u), given the answers up to and including the row
    filtered_variance: Matrix
    smoothed: Matrix  # given all of the person's answers
    smoothed_variance: Matrix
    predicted: Matrix  # of y, given the earlier rows alone
    predicted_variance: Matrix


def smooth(model: Parameters, panel: Panel, backward: bool = True) -> Moments:
    """Return the moments. Bryson and Frazier's backward pass inverts no state's covariance.

    A slow part's columns follow η's. Without `backward`, the smoothed moments are left unset.
    """
    model, errors = model.stacked(), np.diag(model.error_variances)
    momentary = model.loadings @ model.momentary @ model.loadings.T if model.momentary.size else 0
    items, factors = model.loadings.shape
    lengths, rows = panel.occasions_per_person, panel.n_occasions
    size, reads = factors + items, np.hstack([model.loadings, np.eye(items)])
    distinct, which = np.unique(panel.gaps(), return_inverse=True)
    decays, noises = process.transition(model.drift, model.stationary, distinct)
    found = Moments._make(np.empty((rows, width)) for width in [size] * 4 + [items] * 2)
    # Longest records first, so that those still running are always the leading ones.
    firsts = panel.person_offsets[:-1][np.argsort(-lengths, kind="stable")]
    mean = np.zeros((len(firsts), size, 1))
    prior = block_diag(model.stationary, model.intercept_covariance)
    covariance = np.tile(prior, (len(firsts), 1, 1))
    kept = []
    for step in range(lengths.max()):
        at = firsts[: (lengths > step).sum()] + step
        move = np.tile(np.eye(size), (len(at), 1, 1))
        move[:, :factors, :factors] = decays[which[at]]
        mean, covariance = move @ mean[: len(at)], move @ covariance[: len(at)] @ move.mT
        covariance[:, :factors, :factors] += noises[which[at]]
        found.predicted[at] = model.means + (reads @ mean)[..., 0]
        signal = ((reads @ covariance) * reads).sum(axis=2)
        found.predicted_variance[at] = signal + np.diag(errors + momentary)
        surprise = panel.values[at] - found.predicted[at]
        answered = ~np.isnan(surprise)[..., None]
        seen = reads * answered
        of_answers = seen @ covariance @ seen.mT + errors + momentary * answered * answered.mT
        weights = np.linalg.solve(of_answers, seen).mT
        pull, information = weights @ np.nan_to_num(surprise)[..., None], weights @ seen
        if backward:
            kept.append((at, move, mean, covariance, pull, information))
        mean = mean + covariance @ pull
        covariance = covariance - covariance @ information @ covariance
        covariance = (covariance + covariance.mT) / 2
        found.filtered[at] = mean[..., 0]
        found.filtered_variance[at] = np.diagonal(covariance, axis1=1, axis2=2)
    later, curvature = np.zeros((len(firsts), size, 1)), np.zeros((len(firsts), size, size))
    for at, move, mean, covariance, pull, information in reversed(kept):
        through = np.eye(size) - information @ covariance
        pull = pull + through @ later[: len(at)]
        information = information + through @ curvature[: len(at)] @ through.mT
        found.smoothed[at] = (mean + covariance @ pull)[..., 0]
        remaining = covariance - covariance @ information @ covariance
        found.smoothed_variance[at] = np.diagonal(remaining, axis1=1, axis2=2)
        later[: len(at)], curvature[: len(at)] = move.mT @ pull, move.mT @ information @ move
    return found
