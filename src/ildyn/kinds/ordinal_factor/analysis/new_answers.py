"""Answers of new people, drawn from an ordinal factor model at its posterior means."""

import numpy as np

from ildyn.arrays import Matrix
from ildyn.data import prompts
from ildyn.data.panel import Panel
from ildyn.kinds.ordinal_factor.estimation import chain
from ildyn.kinds.ordinal_factor.model import simulate
from ildyn.kinds.ordinal_factor.model.details import OrdinalDetails
from ildyn.kinds.ordinal_factor.model.layout import arrange, state_steps
from ildyn.kinds.ordinal_factor.model.quantities import stationary_covariance
from ildyn.results.record import Result


def _categories(result: Result) -> tuple[Matrix, Matrix]:
    """Return each item's thresholds from -∞, and the answer that lies above each."""
    table = result.table("thresholds")
    sampled = result.rows("threshold").set_index(["row", "column"]).estimate
    thresholds = np.full((len(result.items), table["item"].value_counts().max() + 2), np.inf)
    answers = np.zeros(thresholds.shape)
    for i, item in enumerate(result.items):
        rows = table[table["item"] == item]
        cuts = [sampled.get((item, row.between), row.olsson) for row in rows.itertuples()]
        below, above = rows.between.str.split("|", expand=True).to_numpy(dtype=float).T
        thresholds[i, : len(rows) + 1] = -np.inf, *cuts
        answers[i, : len(rows) + 1] = below[0], *above
    return thresholds, answers


def new_answers(result: Result, design: Panel, rng: np.random.Generator) -> Matrix:
    """After each restart the factors begin in their steady state."""
    model, items = OrdinalDetails.of(result).specification, result.items
    factors, (thresholds, answers) = list(model.factors), _categories(result)
    table = prompts.timetable(design, None if "beep" in design.calendar else model.spacing)
    counts, blank = np.isfinite(thresholds).sum(axis=1) + 1, np.zeros(design.values.shape, np.int64)
    setup = arrange(design, model, blank, counts, state_steps(design, table, model.nights))

    lags = range(model.lags, 0, -1)
    dynamics = np.hstack([result.matrix(f"lag_{lag}", factors, factors) for lag in lags])
    above = result.matrix("innovation_correlation", factors, factors)
    correlation = above + above.T + np.eye(len(factors))
    between = result.matrix("intercept_covariance", items, items)
    state = chain.start(setup, thresholds, model.lags, rng)._replace(
        loadings=result.matrix("loading", items, factors),
        errors=result.matrix("error_variance", items, [""])[:, 0],
        dynamics=dynamics,
        correlation=correlation,
        initial=stationary_covariance(dynamics, correlation),
    )
    covariance = between + np.triu(between, 1).T
    levels = rng.multivariate_normal(state.means, covariance, design.n_people)
    state = state._replace(levels=levels, path=simulate.draw_path(setup, state, rng))
    return answers[np.arange(len(items)), simulate.draw_answers(setup, state, rng)[1]]
