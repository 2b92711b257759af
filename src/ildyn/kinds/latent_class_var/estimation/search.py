"""The search over starts, combinations of lags, and numbers of classes."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from ildyn.arrays import Indices, Matrix
from ildyn.kinds.latent_class_var.estimation import criteria, em, starts
from ildyn.kinds.latent_class_var.estimation.problem import Problem
from ildyn.kinds.latent_class_var.likelihood.steps import Lags, Mixture
from ildyn.progress import Progress

#: Starts whose log-likelihoods are this close have reached the same optimum.
SAME_OPTIMUM = 0.05

SHAKEN, MOST_SHAKES = "shaken best", 8


class Candidate(NamedTuple):
    """The best start for one combination of lags."""

    lags: Lags
    solution: em.Runs
    summary: dict[str, Any]  # a row of search.csv
    endings: list[dict[str, Any]]  # of every start
    trace: list[em.Step]

    def rank(self, criterion: str) -> tuple[bool, float]:
        return not self.summary["regular"], self.summary[criterion]


def _partitions(
    problem: Problem,
    coefficients: Matrix,
    classes: int,
    best: Candidate | None,
    rng: np.random.Generator,
) -> list[tuple[str, Indices]]:
    if classes == 1:
        return [("rational", np.zeros(len(coefficients), dtype=np.int64))]
    found = [("rational", starts.rational(coefficients, classes, rng))]
    for _ in range(problem.specification.starts - 1):
        found.append(("pseudo-random", starts.pseudo_random(coefficients, classes, rng)))
    if best:
        found.append(("previous best", best.solution.posterior[0].argmax(axis=0)))
    if problem.given is not None and problem.given.max() + 1 == classes:
        found.append(("given", problem.given))
    return found


def _summary(problem: Problem, solution: em.Runs, lags: Lags) -> dict[str, Any]:
    return criteria.scores(problem.products, solution, lags, problem.sample_size) | {
        "converged": bool(solution.converged[0]),
        "regular": bool(solution.regular[0]),
    }


def _try(
    problem: Problem,
    partitions: list[tuple[str, Indices]],
    lags: Lags,
    rng: np.random.Generator,
    earlier: Candidate | None = None,
) -> Candidate:
    """Run EM from each partition. `earlier` is the same model's best from earlier starts."""
    data, (origins, labels) = problem.products, zip(*partitions, strict=True)
    trace: list[em.Step] = []
    runs = em.run(data, starts.initial(data, list(labels), lags), lags, rng, trace=trace)
    solution, before = runs.take(runs.best()), earlier.endings if earlier else []
    if earlier and _standing(solution, SAME_OPTIMUM) >= _standing(earlier.solution):
        solution = earlier.solution
    endings, columns = list(before), ("loglik", "iterations", "converged", "resets", "regular")
    outcomes = {name: getattr(runs, name) for name in columns}
    for i, origin in enumerate(origins):
        outcome = {name: values[i].item() for name, values in outcomes.items()}
        endings.append({"start": len(endings) + 1, "from": origin} | outcome)
    optimum = float(solution.loglik[0])
    endings = [end | {"best": abs(end["loglik"] - optimum) < SAME_OPTIMUM} for end in endings]
    fresh = [ending["best"] for ending in endings if ending["from"] != SHAKEN]
    summary = {"classes": len(lags), "lags": " ".join(map(str, lags))}
    summary |= _summary(problem, solution, lags) | {"starts": len(fresh), "at_best": sum(fresh)}
    trace = [step._replace(start=len(before) + step.start + 1) for step in sorted(trace)]
    return Candidate(lags, solution, summary, endings, (earlier.trace if earlier else []) + trace)


def _standing(solution: em.Runs, handicap: float = 0.0) -> tuple[bool, float]:
    return not solution.regular[0], handicap - solution.loglik[0]


def _refined(problem: Problem, candidate: Candidate) -> Candidate:
    """Shake the best partition for as long as that helps, then iterate to the optimum itself.

    Long records make memberships nearly certain, and EM then seldom moves a person by itself.
    """
    lags, rng = candidate.lags, np.random.default_rng([problem.specification.seed, 3])
    is_rare = candidate.summary["at_best"] < candidate.summary["starts"] / 2
    for _ in range(MOST_SHAKES if is_rare else 0):
        last, tries = candidate.solution, problem.specification.starts
        partitions = [(SHAKEN, starts.shaken(last.posterior[0], rng)) for _ in range(tries)]
        candidate = _try(problem, partitions, lags, rng, candidate)
        if candidate.solution is last:
            break
    model = candidate.solution.model
    solution = em.run(problem.products, model, lags, None, iterations=2000, tolerance=1e-7)
    summary = candidate.summary | _summary(problem, solution, lags)
    return candidate._replace(solution=solution, summary=summary)


def search(problem: Problem, threads: int = 1, progress: Progress | None = None) -> list[Candidate]:
    """Return every combination's best start. Threads share out the numbers of classes."""
    specification, data = problem.specification, problem.products
    coefficients = {lag: starts.coefficients_by_person(data, lag) for lag in specification.orders}
    total, done = sum(len(specification.combinations(k)) for k in specification.class_counts), []

    def with_classes(classes: int) -> list[Candidate]:
        found: list[Candidate] = []
        for lags in specification.combinations(classes):
            best = min(found, key=lambda c: c.rank(specification.criterion), default=None)
            rng = np.random.default_rng([specification.seed, 1, *lags])
            partitions = _partitions(problem, coefficients[max(lags)], classes, best, rng)
            found.append(_try(problem, partitions, lags, rng))
            done.append(lags)
            if progress:
                progress(f"{len(done)} of {total} combinations of lags")
        winner = min(range(len(found)), key=lambda i: found[i].rank(specification.criterion))
        found[winner] = _refined(problem, found[winner])
        return found

    with ThreadPoolExecutor(threads) as pool:
        groups = list(pool.map(with_classes, specification.class_counts[::-1]))
    return [candidate for group in groups[::-1] for candidate in group]


def in_order(candidate: Candidate) -> Candidate:
    """Number the classes from the largest; of equals, the one with the first person comes first."""
    solution = candidate.solution
    members = em.crisp(solution.posterior.argmax(axis=1), len(candidate.lags))[0]
    order = np.lexsort((members.argmax(axis=1), -members.sum(axis=1)))
    model = Mixture._make(part[:, order] for part in solution.model)
    return candidate._replace(
        lags=tuple(candidate.lags[k] for k in order),
        solution=solution._replace(model=model, posterior=solution.posterior[:, order]),
    )
