"""The kernel's entry: all of its steps, over a chunk of people."""

from ildyn.kinds.ou_factor.likelihood.kernel.exponential import (
    fill_decays,
    pull_back_to_drift,
    pull_back_to_terms,
    taylor_terms,
)
from ildyn.kinds.ou_factor.likelihood.kernel.gather import (
    return_decay_scores,
    return_errors,
    take_answers,
    take_decays,
)
from ildyn.kinds.ou_factor.likelihood.kernel.intercepts import (
    fill_quadratic,
    fill_shrinkage,
    posterior,
)
from ildyn.kinds.ou_factor.likelihood.kernel.lanes import in_lanes
from ildyn.kinds.ou_factor.likelihood.kernel.measurement import summarise
from ildyn.kinds.ou_factor.likelihood.kernel.momentary import add_momentary_score, blur, sharpen
from ildyn.kinds.ou_factor.likelihood.kernel.scores import add_scores, clear, collect
from ildyn.kinds.ou_factor.likelihood.kernel.smoother import run_filter, run_smoother
from ildyn.kinds.ou_factor.likelihood.kernel.workspace import Chunk, Exponentials, Workspace
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.numerics.jit import Entry


@Entry
def sweep(
    size: tuple[int, ...],
    model: Parameters,
    chunk: Chunk,
    workspace: Workspace,
    sums: Parameters,
) -> float:
    """Return the chunk's deviance without Σ log(2πσε²), and put the gradient in zeroed `sums`."""
    path, person = in_lanes(workspace.path), in_lanes(workspace.intercepts)
    totals, terms, weights = in_lanes(workspace.totals), workspace.terms, workspace.weights
    decays, scores, term_scores, ladder = workspace.by_gap
    by_gap = in_lanes(Exponentials(chunk.gaps, decays, scores, term_scores, ladder))
    for k in range(len(weights)):
        for a in range(len(size)):
            weights[k, a] = model.loadings[k, a] / model.error_variances[k]
    unit = taylor_terms(size, model.drift, terms)
    fill_decays(size, terms, unit, by_gap)
    clear(size, totals)

    deviance = 0.0
    for group in range(len(chunk.group_offsets) - 1):
        first, stop = chunk.group_offsets[group], chunk.group_offsets[group + 1]
        occasions, rows, gaps = stop - first, chunk.rows[first:stop], chunk.gap_of_row[first:stop]
        take_answers(model.means, chunk.values, rows, path)
        take_decays(size, decays, gaps, path)

        summarise(size, occasions, model.loadings, weights, path)
        if len(model.momentary):
            deviance += blur(size, occasions, model.momentary, path)
        deviance += run_filter(size, occasions, model.stationary, path)
        run_smoother(size, occasions, path)
        if len(model.momentary):
            sharpen(size, occasions, model.momentary, path)

        fill_quadratic(size, occasions, model.error_variances, path, person.quadratic)
        deviance += fill_shrinkage(model.intercept_covariance, person)
        deviance += posterior(model.intercept_covariance, person, sums)

        add_scores(size, occasions, model, path, person, totals)
        if len(model.momentary):
            add_momentary_score(size, occasions, path, person.moment, sums.momentary)
        return_decay_scores(size, path, gaps, scores)
        if len(chunk.errors):
            return_errors(path, rows, chunk.errors)

    collect(size, model, totals, sums)
    pull_back_to_terms(size, terms, unit, by_gap)
    pull_back_to_drift(size, model.drift, terms, unit, by_gap.term_scores, sums.drift)
    return deviance
