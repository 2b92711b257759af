"""`method: bayes`: NUTS (nutpie) on the marginal likelihood, with ArviZ's diagnostics.

The factors and intercepts are integrated out, so only the parameters are sampled. Priors are
independent normals on the optimiser's coordinates. The sign of a root is arbitrary, so this is a
half-normal prior on each standard deviation, and the posterior has no edge at zero.
"""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ildyn.arrays import Array, Vector
from ildyn.errors import Caution
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.model.coordinates import Parts
from ildyn.kinds.ou_factor.model.details import OuDetails, ProcessPosterior
from ildyn.numerics.optimise import Objective, climb, curvature, evaluate
from ildyn.numerics.sampling.summary import summarise
from ildyn.progress import Progress
from ildyn.results.record import KEY_COLUMNS, Result

# nutpie imports ArviZ, so it must follow `summary`, which does that safely.
# isort: split
import nutpie
from nutpie.compiled_pyfunc import from_pyfunc

CHAINS, WARM_UP, SEED = 4, 200, 1
#: Where a transition diverges, the chains run again with the shorter steps of the next of these.
ACCEPTANCES = (0.85, 0.95, 0.99)
KEPT_PROCESSES = 1000  # in fit.json, for the bands of the decay curves


class Chains(NamedTuple):
    vectors: Array  # (chains, draws, coordinates)
    divergences: int


def prior_scales(problem: Problem) -> Vector:
    """Return the priors' SDs. Items are in within-person SDs, and time is in median gaps."""
    shape = problem.coordinates.split(np.zeros(problem.coordinates.size))
    # An item's overall SD, which is large where people differ far more than they change.
    spread = np.maximum(np.sqrt(np.nanmean(problem.standardised.values**2, axis=0)), 1)
    scales = Parts(
        means=5 * spread,
        loadings=2.5 * spread[:, None],
        intercept_root=2.5 * spread[:, None],
        level_root=np.array(2.5),
        error_root=np.array(1.0),
        correlation=np.array(1.5),
        volatility=np.array(2.5),
        rotation=np.array(2.5),
        moderation=np.array(0.5),
        effects=np.array(2.5),
    )
    return problem.coordinates.join(Parts._make(map(np.add, shape, scales)))


def log_posterior(problem: Problem, prior: Vector) -> Objective:
    def objective(vector: Vector) -> tuple[float, Vector]:
        value, gradient = problem(vector)
        return value - float(((vector / prior) ** 2).sum()) / 2, gradient - vector / prior**2

    return objective


def sample(
    problem: Problem,
    prior: Vector,
    start: Vector,
    draws: int,
    chains: int = CHAINS,
    threads: int = 1,
    seed: int = SEED,
    progress: Progress | None = None,
    acceptance: float = ACCEPTANCES[0],
) -> Chains:
    """Run NUTS in the space where the posterior's normal approximation is standard."""
    objective = log_posterior(problem, prior)
    start = np.clip(start, -3 * prior, 3 * prior)
    first = evaluate(objective, start)
    mode = climb(objective, first, np.diag(problem.scales(start)), 1e-2)[0].vector
    root = curvature(objective, mode, problem.scales(mode)).root(least=0.01)

    evaluations = itertools.count(1)

    def make_density() -> Callable[..., tuple[float, Vector]]:
        for_chain = log_posterior(problem.with_answers(problem.standardised), prior)

        def density(z: Vector) -> tuple[float, Vector]:
            if progress and (done := next(evaluations)) % 5000 == 0:
                expected = 8 * chains * (WARM_UP + draws)
                progress(f"sampling: {done:,} gradients, of about {expected:,}")
            value, gradient = for_chain(mode + root @ z)
            return value, gradient @ root

        return density

    model = from_pyfunc(
        len(mode),
        make_density,
        lambda *_: lambda z: {"vector": mode + root @ z},
        [np.dtype(float)],
        [mode.shape],
        ["vector"],
        make_initial_point_fn=lambda chain_seed: (
            1.5 * np.random.default_rng(chain_seed).standard_normal(len(mode))
        ),
    )
    trace: Any = nutpie.sample(
        model,
        draws=draws,
        tune=WARM_UP,
        chains=chains,
        cores=threads,
        seed=seed,
        save_warmup=False,
        progress_bar=False,
        target_accept=acceptance,
    )
    return Chains(trace.posterior.vector.to_numpy(), int(trace.sample_stats["diverging"].sum()))


def with_posterior(
    result: Result, problem: Problem, threads: int, progress: Progress | None
) -> Result:
    """Return the fit with posterior summaries. The criteria stay those of the maximum."""
    best, draws = OuDetails.of(result).coordinates, problem.specification.draws
    for acceptance in ACCEPTANCES:
        prior = prior_scales(problem)
        chains = sample(problem, prior, best, draws, CHAINS, threads, SEED, progress, acceptance)
        if not chains.divergences:
            break
    like = problem.coordinates.split(best).loadings
    vectors = chains.vectors.reshape(-1, len(best))
    vectors = np.array([problem.oriented(vector, like) for vector in vectors])
    values = np.array([problem.values(vector) for vector in vectors])

    keys = list(result.estimates[KEY_COLUMNS].itertuples(index=False, name=None))
    summary = summarise(
        keys, values.reshape(CHAINS, draws, -1), by_median=("half_life", "group_half_life")
    )
    diverged = [f"{chains.divergences} transitions diverged"] if chains.divergences else []
    found = ", ".join(summary.faults + diverged)
    kept = [problem.parameters(vector) for vector in vectors[:: -(-len(vectors) // KEPT_PROCESSES)]]
    checks = summary.diagnostics
    posterior = ProcessPosterior(
        **summary.posterior.model_dump(exclude_unset=True),
        divergences=chains.divergences,
        by_row={"r_hat": checks.r_hat.tolist(), "ess": checks.ess_bulk.tolist()},
        drift=np.array([model.drift for model in kept]),
        stationary=np.array([model.stationary for model in kept]),
    )
    details = OuDetails.of(result).model_copy(update={"posterior": posterior, "boundary_rows": []})
    warnings = [
        Caution(warning.name, f"at the likelihood's maximum, {warning.explanation}")
        for warning in result.warnings
    ]
    if found:
        advice = "Simplify the model." if diverged else "Raise `draws:`, or simplify the model."
        warnings.insert(0, Caution("not_converged", f"{found}. {advice}"))
    return replace(
        result,
        estimates=summary.estimates,
        converged=result.converged and not found,
        warnings=warnings,
        details=details.saved(),
        draws=summary.draws,
        tables=result.tables | {"diagnostics": summary.diagnostics},
    )
