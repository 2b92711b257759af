"""How far the memberships survive a resampling of people (after Hennig's cluster stability)."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.latent_class_var.estimation import em, information, starts
from ildyn.kinds.latent_class_var.estimation.problem import Problem
from ildyn.kinds.latent_class_var.likelihood.steps import Lags, Mixture

#: Each resample starts from the solution, and afresh from this many pseudo-random partitions.
FRESH_STARTS = 2

#: Hennig calls a cluster stable from this Jaccard index.
LEAST_JACCARD = 0.75


class Stability(NamedTuple):
    people: Vector  # the share of resamples that put her in her class
    classes: Vector  # the mean Jaccard index between its members and its match's
    #: For each class, the covariance of its estimates that is due to resamples which divide people
    #: in another way. Leaving out one person seldom does, so the jackknife misses this part.
    regrouping: list[Matrix] | None = None


def stability(problem: Problem, solution: em.Runs, lags: Lags) -> Stability:
    """Refit to people drawn with replacement, classify everybody, and match the classes."""
    data, specification, classes = problem.products, problem.specification, len(lags)
    resamples, each = specification.resamples, FRESH_STARTS + 1
    if not resamples or classes == 1:
        return Stability(np.full(data.n_people, np.nan), np.full(classes, np.nan))
    fitted, models, sound = solution.model, [], []
    rng = np.random.default_rng([specification.seed, 2])
    coefficients, found = starts.coefficients_by_person(data, max(lags)), []
    for first in range(0, resamples, 30):
        size = min(30, resamples - first)
        counts = rng.multinomial(data.n_people, np.full(data.n_people, 1 / data.n_people), size)
        weights = np.tile(counts.astype(float), (each, 1))
        partitions = [starts.pseudo_random(coefficients, classes, rng) for _ in weights[size:]]
        fresh = starts.initial(data, partitions, lags, weights[size:])
        model = Mixture._make(
            np.concatenate([a.repeat(size, axis=0), b]) for a, b in zip(fitted, fresh, strict=True)
        )
        runs = em.run(data, model, lags, None, tolerance=1e-2, weights=weights)
        # As in the search itself, a start that collapsed wins only over others that did.
        loglik, regular = runs.loglik.reshape(each, size), runs.regular.reshape(each, size)
        best = np.lexsort((-loglik, ~regular), axis=0)[0]
        winners = best * size + np.arange(size)
        found.append(runs.posterior[winners].argmax(axis=1))
        models.append(runs.model.take(winners))
        sound.append(regular.any(axis=0) | ~solution.regular)
    labels = solution.posterior.argmax(axis=1)
    members, kept, jaccard, matches = em.crisp(labels, classes)[0], [], [], []
    for others in em.crisp(np.concatenate(found), classes):
        both = members @ others.T
        rows, match = linear_sum_assignment(both, maximize=True)
        either = members.sum(axis=1) + others[match].sum(axis=1) - both[rows, match]
        jaccard.append(both[rows, match] / np.maximum(either, 1))
        kept.append((members * others[match]).sum(axis=0))
        matches.append(match)
    regrouped = np.flatnonzero(np.concatenate(sound) & (np.min(jaccard, axis=1) < LEAST_JACCARD))
    in_order = regrouped[:, None], np.array(matches)[regrouped]
    refits = Mixture._make(np.concatenate(parts)[in_order] for parts in zip(*models, strict=True))
    moves = information.changes(fitted, refits, lags)
    regrouping: list[Matrix] = [move.T @ move / resamples for move in moves]
    return Stability(np.mean(kept, axis=0), np.mean(jaccard, axis=0), regrouping)
