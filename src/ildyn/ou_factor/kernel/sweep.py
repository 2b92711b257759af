"""The kernel's entry: all of its steps, over a chunk of people."""

import numpy as np

from ildyn.arrays import Vector
from ildyn.compiled import Entry
from ildyn.ou_factor.kernel.exponential import (
    fill_decays,
    pull_back_to_drift,
    pull_back_to_terms,
    taylor_terms,
)
from ildyn.ou_factor.kernel.intercepts import complete_quadratic, invert_shrinkage, posterior
from ildyn.ou_factor.kernel.scores import add_error_moments, add_process_scores
from ildyn.ou_factor.kernel.smoother import run_filter, run_smoother
from ildyn.ou_factor.kernel.workspace import Chunk, Workspace
from ildyn.ou_factor.parameters import Parameters


@Entry
def sweep(
    size: tuple[int, ...],
    model: Parameters,
    precisions: Vector,
    chunk: Chunk,
    workspace: Workspace,
    sums: Parameters,
) -> float:
    """Return the chunk's -2ℓ less the Σ log(2πσε²) term, and add its gradient to `sums`.

    The sums for Λ and Σε are moments of the errors, which the caller weights by Σε⁻¹.
    """
    path, person, exponentials = workspace
    decays, decay_scores, terms, term_scores, lengths, ladder = exponentials
    gaps, width = len(chunk.gaps), len(precisions) + 1

    unit = taylor_terms(size, model.drift, terms)
    for i in range(gaps):
        lengths[i] = chunk.gaps[i] / unit
    fill_decays(size, terms, lengths[:gaps], ladder, decays)
    decays[gaps].fill(0.0)
    decay_scores.fill(0.0)
    term_scores.fill(0.0)

    evidence, smoothed = path.evidence.reshape(-1, width), path.smoothed.reshape(-1, width)
    pull, pull_moment = path.pull.reshape(-1, width), path.pull_moment.reshape(-1, width)
    smoothed_moment = path.smoothed_moment.reshape(-1, width)
    deviance = 0.0
    for i in range(len(chunk.person_offsets) - 1):
        first, stop = chunk.person_offsets[i], chunk.person_offsets[i + 1]
        values, gap_of_row = chunk.values[first:stop], chunk.gap_of_row[first:stop]
        rows = (stop - first) * len(size)

        deviance += run_filter(size, model, precisions, values, decays, gap_of_row, path)
        run_smoother(size, decays, gap_of_row, path)

        np.dot(evidence[:rows].T, smoothed[:rows], person.quadratic)
        complete_quadratic(model.means, precisions, values, person)
        np.dot(person.information, model.intercept_covariance, person.shrinkage)
        deviance += invert_shrinkage(person, path.pivots)
        np.dot(model.intercept_covariance, person.shrinkage, person.covariance)
        np.dot(person.shrinkage, person.information, person.curvature)
        deviance += posterior(person, sums.means, sums.intercept_covariance)

        np.dot(smoothed[:rows], person.moment, smoothed_moment[:rows])
        np.dot(pull[:rows], person.moment, pull_moment[:rows])
        add_error_moments(size, model, values, path, person.moment, sums, chunk.errors[first:stop])
        add_process_scores(size, decays, gap_of_row, path, decay_scores, sums.stationary)

    pull_back_to_terms(size, terms, lengths[:gaps], ladder, decay_scores, term_scores)
    pull_back_to_drift(size, model.drift, unit, terms, term_scores, sums.drift)
    return deviance
