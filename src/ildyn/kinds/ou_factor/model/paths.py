"""Steps from row to row, for all of a panel's people side by side, each with her own model."""

from collections.abc import Sequence

import numpy as np

from ildyn.arrays import Array, Indices, Mask, Matrix
from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.model import process
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.kinds.ou_factor.model.pushes import drive
from ildyn.kinds.ou_factor.model.timeline import Timeline


def transitions(
    models: Sequence[Parameters], whose: Indices, panel: Panel, later: Mask | None = None
) -> process.Transition:
    """Return the law of each row given the last. `whose` says which model each person has."""
    stacked, of_row, gaps = (
        [model.stacked() for model in models],
        whose[panel.person_of_row],
        panel.gaps(),
    )
    laws = [(model.drift, model.stationary) for model in stacked]
    if later is not None and later.any():
        laws += [(model.later_drift, model.later_stationary) for model in stacked]
        of_row = of_row + later * len(models)
    # Prompts on a grid have few different gaps.
    distinct, of_gap = np.unique(gaps, return_inverse=True)
    pairs, which = np.unique(of_row * len(distinct) + of_gap, return_inverse=True)
    drifts, stationaries = np.array(laws)[pairs // len(distinct)].swapaxes(0, 1)
    gaps = distinct[pairs % len(distinct)]
    exponents = drifts.transpose(1, 2, 0) * np.nan_to_num(gaps, posinf=0)
    decays = (process.decays_of_many(exponents) * np.isfinite(gaps)).transpose(2, 0, 1)
    noises = stationaries - decays @ stationaries @ decays.mT
    return process.Transition(decays[which], noises[which])


def driven(
    models: Sequence[Parameters], whose: Indices, timeline: Timeline, decays: Array | None = None
) -> Matrix:
    """Return the part of the state that inputs, and the level after a change, make in each row."""
    panel = timeline.panel
    if not timeline.pushes:
        return np.zeros((panel.n_occasions, len(models[0].stacked().drift)))
    if decays is None:
        decays = transitions(models, whose, panel, timeline.later).decay
    drives = np.array([drive(model.stacked(), timeline.pushes)[0] for model in models])
    before, after = (
        np.matvec(drives[whose[panel.person_of_row]], weights)
        for weights in (timeline.before, timeline.after)
    )
    return process.accumulate(decays, np.matvec(decays, before) + after, panel.gaps())
