"""From a panel to the sampler's arrays: categories, and the states that rows belong to."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ildyn import limits
from ildyn.arrays import Indices, Matrix, Vector
from ildyn.data import prompts
from ildyn.data.panel import Panel
from ildyn.errors import InputError, quote
from ildyn.kinds.ordinal_factor.estimation.kernel.records import OrdinalSetup
from ildyn.kinds.ordinal_factor.model.specification import Specification

#: After more steps without an answer than this, the dynamics restart.
LONGEST_GAP = 48


class Layout(NamedTuple):
    panel: Panel
    model: OrdinalSetup
    categories: list[Vector]  # the answers that occur, for each item
    timetable: prompts.Timetable


def _categories(panel: Panel, position: int) -> Vector:
    item, values = panel.items[position], panel.values[:, position]
    found = np.unique(values[~np.isnan(values)])
    if (broken := ~np.isnan(values) & (values != np.round(values))).any():
        row = int(np.argmax(broken))
        raise InputError(
            f"The item {quote(item)} is not a whole number: person "
            f"{quote(panel.people[panel.person_of_row[row]])} has {values[row]:.10g} at time "
            f"{panel.times[row]:.6g}. Ordinal items are category numbers; recode it, remove its "
            "`transform`, or use `kind: ou_factor`."
        )
    if len(found) < 2:
        how = "has no answers"
        if len(found):
            how = f"has a single observed category (always {found[0]:g})"
        raise InputError(f"The item {quote(item)} {how}. Remove it from the model.")
    if len(found) > limits.CATEGORIES:
        raise InputError(
            f"The item {quote(item)} has {len(found)} categories, past the limit of "
            f"{limits.CATEGORIES}. With so many, use `kind: ou_factor`."
        )
    return found


def state_steps(panel: Panel, table: prompts.Timetable, nights: str) -> Indices:
    """Return how many states each row lies after the last; 0 starts a spell, and -1 is a repeat."""
    found = prompts.prompts(panel, table)
    steps = found.steps
    if nights != "predict":
        elapsed = np.round(np.where(found.nights > 0, panel.gaps(), 0) / table.spacing)
        steps = np.where(found.nights > 0, elapsed * (nights == "elapse"), steps).astype(np.int64)
    repeats = (found.steps == 0) & np.isfinite(panel.gaps())
    return np.where(repeats, -1, np.where(steps > LONGEST_GAP, 0, steps))


def arrange(
    panel: Panel, specification: Specification, answers: Indices, counts: Indices, steps: Indices
) -> OrdinalSetup:
    """Return the sampler's input. A spell shorter than the lag is lengthened by unseen states."""
    spell, opens = np.cumsum(steps == 0) - 1, np.flatnonzero(steps == 0)
    taken = np.cumsum(np.maximum(steps, 0))
    within = taken - taken[opens][spell]
    lengths = np.maximum(np.maximum.reduceat(within, opens) + 1, specification.lags)
    spells = np.append(0, np.cumsum(lengths))
    sampled = specification.thresholds == "sampled"
    levels = specification.intercepts if panel.n_people > 1 else "none"
    return OrdinalSetup(
        answers=np.ascontiguousarray(answers),
        person_rows=np.ascontiguousarray(panel.person_offsets),
        state_of_row=spells[spell] + within,
        spells=spells,
        person_spells=np.searchsorted(opens, panel.person_offsets),
        pattern=specification.pattern,
        categories=counts,
        # One threshold cannot set a unit, so a binary item's unique variance does.
        free_mean=(counts == 2) | sampled,
        free_error=counts > 2,
        levels=["none", "diagonal", "full"].index(levels),
        sample_thresholds=sampled,
        block=specification.update == "block",
    )


def layout(panel: Panel, specification: Specification) -> Layout:
    panel = panel.select(specification.items)
    categories = [_categories(panel, position) for position in range(len(panel.items))]
    table = prompts.timetable(panel, specification.spacing)
    steps = state_steps(panel, table, specification.nights)
    codes = list(map(np.searchsorted, categories, panel.values.T))
    answers = np.where(np.isnan(panel.values), -1, np.column_stack(codes))
    counts = np.array([len(item_categories) for item_categories in categories])
    found = Layout(panel, arrange(panel, specification, answers, counts, steps), categories, table)
    if np.diff(found.model.spells).max() <= specification.lags:
        raise InputError(
            f"Lag {specification.lags} leaves nothing to predict, since no spell of prompts is "
            f"longer. {prompts.describe(table, panel.time_unit)} Check `spacing`, lower `lags`, or "
            "set `nights` to `elapse` or `predict`."
        )
    return found


def olsson(model: OrdinalSetup) -> Matrix:
    """Return the thresholds at which a standard normal gives the observed shares (Olsson 1979)."""
    thresholds = np.full((len(model.categories), model.categories.max() + 1), np.inf)
    for cuts, answers, size in zip(thresholds, model.answers.T, model.categories, strict=True):
        below = np.cumsum(np.append(0, np.bincount(answers[answers >= 0], minlength=size)))
        cuts[: size + 1] = special.ndtri(below / below[-1])
    return thresholds
