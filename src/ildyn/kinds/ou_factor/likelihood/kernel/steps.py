"""The kernel's stages, in the order in which an entry takes them."""

from ildyn.arrays import Array, Indices
from ildyn.kinds.ou_factor.likelihood.kernel.exponential import (
    fill_decays,
    pull_back_to_drift,
    pull_back_to_terms,
    taylor_terms,
)
from ildyn.kinds.ou_factor.likelihood.kernel.gather import (
    return_decay_scores,
    return_errors,
    return_shared_scores,
    share_answers,
    share_decays,
    take_answers,
    take_decays,
)
from ildyn.kinds.ou_factor.likelihood.kernel.intercepts import (
    add_intercept_scores,
    fill_quadratic,
    fill_shrinkage,
    posterior,
)
from ildyn.kinds.ou_factor.likelihood.kernel.measurement import summarise
from ildyn.kinds.ou_factor.likelihood.kernel.momentary import add_momentary_score, blur, sharpen
from ildyn.kinds.ou_factor.likelihood.kernel.scores import add_scores, weigh_by_precision
from ildyn.kinds.ou_factor.likelihood.kernel.smoother import run_filter, run_smoother
from ildyn.kinds.ou_factor.likelihood.kernel.workspace import (
    Chunk,
    Exponentials,
    Intercepts,
    Model,
    Packed,
    Path,
    Tasks,
)
from ildyn.numerics.jit import inlined, viewing
from ildyn.numerics.lanes import Lanes


@inlined
def begin_task(
    size: tuple[int, ...],
    tasks: Tasks,
    task: int,
    model: Model,
    packed: Packed,
    by_gap: Exponentials,
) -> Lanes:
    """Unpack the task's model and fill its decays. Return their unit of time."""
    for entry in range(len(packed.model)):
        packed.model[entry], packed.sums[entry] = tasks.models[entry, task], 0.0
    for k in range(len(packed.weights)):
        for a in range(len(size)):
            packed.weights[k, a] = model.loadings[k, a] / model.error_variances[k]
    unit = taylor_terms(size, model.drift, packed.terms)
    fill_decays(size, packed.terms, unit, by_gap)
    return unit


@viewing
def rows_of(chunk: Chunk, group: int) -> Indices:
    return chunk.rows[chunk.group_offsets[group] : chunk.group_offsets[group + 1]]


@viewing
def _gaps_of(chunk: Chunk, group: int) -> Indices:
    return chunk.gap_of_row[chunk.group_offsets[group] : chunk.group_offsets[group + 1]]


@inlined
def take_group(
    size: tuple[int, ...],
    chunk: Chunk,
    group: int,
    model: Model,
    plain_decays: Array,
    by_gap: Exponentials,
    path: Path,
) -> None:
    rows, gaps = rows_of(chunk, group), _gaps_of(chunk, group)
    if chunk.rows.shape[1] == 1:
        share_answers(model, chunk.values, chunk.regressors, rows, path)
        share_decays(size, by_gap.decays, gaps, path)
    else:
        take_answers(model.means, chunk.values, rows, path)
        take_decays(size, plain_decays, gaps, path)


@inlined
def condition_on_answers(
    size: tuple[int, ...],
    occasions: int,
    model: Model,
    packed: Packed,
    path: Path,
    person: Intercepts,
) -> Lanes:
    """Find the posterior of the factors and intercepts, and return the deviance."""
    deviance = 0.0
    summarise(size, occasions, model.loadings, packed.weights, path)
    if len(model.momentary):
        deviance += blur(size, occasions, model.momentary, path)
    deviance += run_filter(size, occasions, model, path)
    run_smoother(size, occasions, path)
    if len(model.momentary):
        sharpen(size, occasions, model.momentary, path)
    fill_quadratic(size, occasions, model.error_variances, path, person.quadratic)
    deviance += fill_shrinkage(model.intercept_covariance, person)
    return deviance + posterior(model.intercept_covariance, person)


@inlined
def score_group(
    size: tuple[int, ...], occasions: int, model: Model, path: Path, person: Intercepts, sums: Model
) -> None:
    add_intercept_scores(person, sums)
    add_scores(size, occasions, model, path, person, sums)
    if len(model.momentary):
        add_momentary_score(size, occasions, path, person.moment, sums.momentary)


@inlined
def return_group(
    size: tuple[int, ...],
    chunk: Chunk,
    group: int,
    path: Path,
    plain_scores: Array,
    by_gap: Exponentials,
    sums: Model,
) -> None:
    rows, gaps = rows_of(chunk, group), _gaps_of(chunk, group)
    if chunk.rows.shape[1] == 1:
        return_shared_scores(size, path, chunk.regressors, rows, gaps, by_gap.scores, sums.effects)
    else:
        return_decay_scores(size, path, gaps, plain_scores)
    if len(chunk.errors):
        return_errors(path, rows, chunk.errors)


@inlined
def end_task(
    size: tuple[int, ...],
    model: Model,
    sums: Model,
    packed: Packed,
    unit: Lanes,
    by_gap: Exponentials,
    tasks: Tasks,
    task: int,
) -> None:
    """Turn the sums into the task's gradient."""
    weigh_by_precision(size, model, sums)
    pull_back_to_terms(size, packed.terms, unit, by_gap)
    pull_back_to_drift(size, model.drift, packed.terms, unit, by_gap.term_scores, sums.drift)
    for entry in range(len(packed.sums)):
        tasks.scores[entry, task] = packed.sums[entry]
