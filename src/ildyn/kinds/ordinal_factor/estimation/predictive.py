"""Posterior predictive checks: would the fitted model give answers like these?"""

import itertools

import numpy as np
import pandas as pd

from ildyn.arrays import Indices, Matrix, Vector
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup, State
from ildyn.kinds.ordinal_factor.model import simulate
from ildyn.kinds.ordinal_factor.model.layout import Layout
from ildyn.kinds.ordinal_factor.model.specification import Specification

LAGS, REPLICATES = (1, 2, 3), 200


def _pairs(model: OrdinalSetup, lag: int) -> tuple[Indices, Indices]:
    """Return the rows that lie `lag` prompts apart in one spell: the later, and the earlier."""
    states = model.state_of_row
    earlier = np.searchsorted(states, states - lag)
    spell = np.searchsorted(model.spells, states, side="right")
    later = np.flatnonzero((states[earlier] == states - lag) & (spell[earlier] == spell))
    return later, earlier[later]


def _deviations(model: OrdinalSetup, answers: Indices) -> Matrix:
    """Return the category numbers less each person's mean, and zero where there is none."""
    seen, firsts = answers >= 0, model.person_rows[:-1]
    counts = np.maximum(np.add.reduceat(seen * 1, firsts), 1)
    means = np.add.reduceat(answers * seen, firsts) / counts
    return np.where(seen, answers - np.repeat(means, np.diff(model.person_rows), axis=0), 0.0)


def checks(layout: Layout, specification: Specification, states: list[State]) -> pd.DataFrame:
    """Compare shares and lagged correlations with those of new paths for the same people."""
    model, items = layout.model, layout.panel.items
    rng = np.random.default_rng([specification.seed, 1])
    pairs = {lag: rows for lag in LAGS if len((rows := _pairs(model, lag))[0]) >= 20}
    # Each item with its own past, and each factor's first item with the others'.
    linked = [(i, i) for i in range(len(items))]
    linked += itertools.permutations(specification.anchors, 2)
    now, before = np.array(linked).T
    keys = []
    for item, categories in zip(items, layout.categories, strict=True):
        keys += [("share", item, "", f"{category:g}") for category in categories]
    keys += [("correlation", items[i], items[j], str(lag)) for lag in pairs for i, j in linked]

    def statistics(answers: Indices) -> Vector:
        by_item = zip(answers.T, model.categories, strict=True)
        counts = [np.bincount(column[column >= 0], minlength=n) for column, n in by_item]
        found, deviations = [count / count.sum() for count in counts], _deviations(model, answers)
        for later, earlier in pairs.values():
            first, second = deviations[later][:, now], deviations[earlier][:, before]
            sizes = np.sqrt((first**2).sum(axis=0) * (second**2).sum(axis=0))
            found.append((first * second).sum(axis=0) / np.maximum(sizes, 1e-12))
        return np.concatenate(found)

    observed, replicated = statistics(model.answers), []
    for state in states[:: -(-len(states) // REPLICATES)]:
        fresh = state._replace(path=simulate.draw_path(model, state, rng))
        replicated.append(statistics(simulate.draw_answers(model, fresh, rng)[1]))
    low, middle, high = np.quantile(replicated, [0.025, 0.5, 0.975], axis=0)
    table = pd.DataFrame(keys, columns=["statistic", "item", "earlier", "at"])
    table = table.assign(observed=observed, predicted=middle, lower=low, upper=high)
    spread = np.maximum(np.std(replicated, axis=0), 1e-12)
    return table.assign(deviations=(observed - np.mean(replicated, axis=0)) / spread)
