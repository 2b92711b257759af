"""The EM loop, with the paper's safeguard against a class that collapses (supplement, part B)."""

from typing import NamedTuple

import numpy as np

from ildyn.arrays import Array, Indices, Mask, Matrix, Vector
from ildyn.kinds.latent_class_var.likelihood import steps
from ildyn.kinds.latent_class_var.likelihood.products import Products
from ildyn.kinds.latent_class_var.likelihood.steps import Lags, Mixture

FEWEST_MEMBERS = 3

#: A start that has been reset this often is left to collapse, and ranks below the others.
MOST_RESETS = 4


class Runs(NamedTuple):
    """Where each start ended."""

    model: Mixture
    posterior: Array  # (starts, classes, people)
    loglik: Vector
    iterations: Indices
    converged: Mask
    resets: Indices

    def take(self, start: int) -> "Runs":
        one_start = slice(start, start + 1)
        return Runs(self.model.take(one_start), *(part[one_start].copy() for part in self[1:]))  # type: ignore[arg-type]

    @property
    def regular(self) -> Mask:
        """Return the starts in which no class has collapsed, in its members or in its Σ."""
        return ~np.logical_or.reduce(too_small(self.posterior) | self.singular, axis=1)

    @property
    def singular(self) -> Mask:
        """Return, for each start and class, whether Σ has reached its floor."""
        return at_floor(self.model.innovations)

    def best(self) -> int:
        """Return the start with the highest likelihood, among the regular ones if there are any."""
        return int(np.lexsort((-self.loglik, ~self.regular))[0])


class Step(NamedTuple):
    start: int
    iteration: int
    loglik: float
    reset: bool  # after this value


def crisp(labels: Indices, classes: int) -> Array:
    """Return memberships of zero and one: (starts, classes, people)."""
    return (labels[:, None] == np.arange(classes)[:, None]).astype(float)


def at_floor(innovations: Array) -> Mask:
    return np.linalg.eigvalsh(innovations)[..., 0] < 1.001 * steps.FLOOR


def fewest_members(people: int, classes: int) -> int:
    return min(FEWEST_MEMBERS, people // classes)


def _fewest(posterior: Array) -> int:
    return fewest_members(posterior.shape[2], posterior.shape[1])


def too_small(posterior: Array) -> Mask:
    return crisp(posterior.argmax(axis=1), posterior.shape[1]).sum(axis=2) < _fewest(posterior)


def _reseed(posterior: Array, small: Mask, rng: np.random.Generator) -> None:
    """Give each collapsed class three random people, at the paper's weight of 1.01."""
    for start, k in np.argwhere(small):
        people = rng.choice(posterior.shape[2], _fewest(posterior), replace=False)
        posterior[start, k, people] = 1.01
    posterior /= posterior.sum(axis=1, keepdims=True)


def run(
    data: Products,
    model: Mixture,
    lags: Lags,
    rng: np.random.Generator | None,
    iterations: int = 100,
    tolerance: float = 1e-3,
    weights: Matrix | None = None,
    trace: list[Step] | None = None,
) -> Runs:
    """Iterate each start until its log-likelihood moves by less than `tolerance`.

    The paper's tolerance is relative, and so depends on the items' units. Without `rng` nothing
    is reset. `weights` says how often each person counts in each start.
    """
    starts, model = len(model.proportions), Mixture._make(part.copy() for part in model)
    counted = np.ones((starts, data.n_people)) if weights is None else weights
    runs = Runs(
        model,
        np.empty((starts, len(lags), data.n_people)),
        np.full(starts, -np.inf),
        np.zeros(starts, dtype=np.int64),
        np.zeros(starts, dtype=bool),
        np.zeros(starts, dtype=np.int64),
    )
    active, held_until, current = np.arange(starts), np.zeros(starts), model
    for iteration in range(iterations + 1):
        posterior, by_person = steps.expect(data, current, lags)
        loglik = (by_person * counted[active]).sum(axis=1)
        may_reset = (runs.resets[active] < MOST_RESETS) & (iteration < iterations - 2) & bool(rng)
        small = too_small(posterior) & may_reset[:, None]
        reset = np.logical_or.reduce(small, axis=1)
        settled = np.abs(loglik - runs.loglik[active]) < tolerance
        settled &= ~reset & (iteration > held_until[active])
        for whole, part in zip(model, current, strict=True):
            whole[active] = part
        runs.posterior[active], runs.loglik[active] = posterior, loglik
        runs.iterations[active], runs.converged[active] = iteration, settled
        if trace is not None:
            for start, value, was_reset in zip(active, loglik, reset, strict=True):
                trace.append(Step(int(start), iteration, float(value), bool(was_reset)))
        if settled.all() or iteration == iterations:
            break
        if rng and reset.any():
            _reseed(posterior, small, rng)
            runs.resets[active] += reset
            held_until[active[reset]] = iteration + 2
        going, active = ~settled, active[~settled]
        weighted = posterior[going] * counted[active, None]
        current = steps.maximise(data, current.take(going), weighted, lags)
        if "innovations" not in data.equal:
            # The paper adds 10 to every entry. Each item's own variance is free of units.
            current.innovations[small[going]] += np.eye(data.n_items)
    return runs
