"""A search for which item measures which factor, and for how many factors there are.

For each number of factors, exploratory factor analysis gives a first partition. Items then move
one at a time, where the gradient in a zero loading points to a gain and the exact likelihood
confirms it. BIC chooses among the numbers of factors.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ildyn.arrays import Indices
from ildyn.data.factor_analysis import exploratory
from ildyn.data.moments import correlations, well_conditioned
from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.estimation.starts import moment_start
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.numerics.optimise import climb, evaluate
from ildyn.progress import Progress

#: A move is tried if its zero loading's gradient is this many rough standard errors, and only so
#: many are tried at a time.
PROMISING, TRIED = 3.0, 3


class Structure(NamedTuple):
    labels: Indices  # each item's factor, numbered in the order of the items
    loglik: float
    n_parameters: int
    converged: bool
    pulls: np.ndarray  # (items, factors): how strongly the data ask for each zero loading

    @property
    def n_factors(self) -> int:
        return self.labels.max() + 1

    def bic(self, sample_size: int) -> float:
        return float(-2 * self.loglik + self.n_parameters * np.log(sample_size))


def _fit(panel: Panel, like: Specification, labels: Indices) -> Structure:
    labels, items = pd.factorize(labels)[0], np.array(like.items, dtype=object)
    factors = {str(k): list(items[labels == k]) for k in range(labels.max() + 1)}
    categorical = [name for name in like.categorical if name in like.regressors]
    changes = {"factors": factors, "zero_drift": {}, "drift_by": [], "categorical": categorical}
    plain = {"slow": False, "measurement_error": True}
    problem = Problem(panel, like.model_copy(update=changes | plain))
    start = problem.coordinates.vector(moment_start(problem))
    root = np.diag(problem.scales(start))
    point, root = climb(problem, evaluate(problem, start), root, 2e-2, iterations=120)
    model = problem.coordinates.parameters(point.vector)
    shift = problem.regressors @ problem.coordinates.effects(point.vector).T
    errors = np.sqrt(model.error_variances / panel.n_occasions)[:, None]
    slopes = np.abs(problem.likelihood(model, shift)[1].loadings)
    pulls = slopes * errors * ~problem.specification.pattern
    order = [problem.specification.items.index(item) for item in items]
    converged = bool(((point.gradient @ root) ** 2).sum() / 2 < 0.05)
    loglik = point.value + problem.offset
    return Structure(labels, loglik, problem.coordinates.size, converged, pulls[order])


def _first_partition(panel: Panel, factors: int) -> Indices:
    """Give each item to its strongest factor, and each factor at least two items."""
    if factors == 1:
        return np.zeros(len(panel.items), dtype=np.int64)
    within = well_conditioned(correlations(panel.deviations()), least=0.01)
    sizes = np.abs(exploratory(within, factors))
    labels = sizes.argmax(axis=1)
    for factor in range(factors):
        while (labels == factor).sum() < 2:
            spare = (np.bincount(labels, minlength=factors)[labels] > 2) & (labels != factor)
            closeness = np.where(spare, sizes[:, factor] - sizes.max(axis=1), -np.inf)
            labels[np.argmax(closeness)] = factor
    return labels


def _improved(panel: Panel, like: Specification, best: Structure) -> Structure:
    while True:
        pulls = best.pulls * (np.bincount(best.labels)[best.labels] > 2)[:, None]
        for flat in np.argsort(-pulls, axis=None)[: min(TRIED, (pulls > PROMISING).sum())]:
            item, factor = np.unravel_index(flat, pulls.shape)
            trial = _fit(panel, like, np.where(np.arange(len(pulls)) == item, factor, best.labels))
            if trial.loglik > best.loglik + 0.1:
                best = trial
                break
        else:
            return best


def search(
    panel: Panel, like: Specification, counts: list[int], also_given: bool = False
) -> list[Structure]:
    """Return the best structure found for each number of factors, the lowest BIC first."""
    panel, found = panel.select(like.items, list(like.covariate_places)), []
    for factors in sorted({k for k in counts if 2 * k <= len(like.items) or k == 1}):
        starts = [_first_partition(panel, factors)]
        if also_given and factors == len(like.factors):
            starts.append(like.pattern.argmax(axis=1))
        distinct = np.unique([pd.factorize(labels)[0] for labels in starts], axis=0)
        rivals = [_improved(panel, like, _fit(panel, like, labels)) for labels in distinct]
        found.append(max(rivals, key=lambda structure: structure.loglik))
    return sorted(found, key=lambda structure: structure.bic(_sample_size(panel)))


def _sample_size(panel: Panel) -> int:
    return panel.n_people if panel.n_people > 1 else panel.n_occasions


def structure_tables(
    panel: Panel, specification: Specification, progress: Progress | None = None
) -> dict[str, pd.DataFrame]:
    """Return the search's results, and how often a resampling of people repeats them."""
    assert specification.search is not None
    counts, items, rng = specification.search.factors, specification.items, np.random.default_rng(0)
    found, resampled = search(panel, specification, counts, also_given=True), []
    for number in range(specification.search.resamples if panel.n_people > 1 else 0):
        if progress:
            progress(f"searching resample {number + 1} of {specification.search.resamples}")
        resample = panel.of_people(rng.integers(panel.n_people, size=panel.n_people))
        resampled.append(search(resample, specification, counts)[0])

    def share(hits: list[Any]) -> Any:
        return np.mean(hits, axis=0) if hits else np.nan

    summaries = [
        {
            "factors": best.n_factors,
            "loglik": best.loglik,
            "n_parameters": best.n_parameters,
            "bic": best.bic(_sample_size(panel)),
            "converged": best.converged,
            "same_number": share([again.n_factors == best.n_factors for again in resampled]),
            "same_structure": share([(again.labels == best.labels).all() for again in resampled]),
        }
        for best in found
    ]
    assignments = [
        pd.DataFrame({"factors": best.n_factors, "item": items, "factor": best.labels + 1})
        for best in found
    ]
    pairs = pd.DataFrame({"item": np.repeat(items, len(items)), "other": items * len(items)})
    together = share([np.ravel(again.labels[:, None] == again.labels) for again in resampled])
    return {
        "structures": pd.DataFrame(summaries),
        "assignments": pd.concat(assignments, ignore_index=True),
        "together": pairs.assign(share=together),
    }
