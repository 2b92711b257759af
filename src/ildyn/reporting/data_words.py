"""What the data look like, in sentences."""

import numpy as np
import pandas as pd

from ildyn.data.compliance import beeps_answered, usual_beeps
from ildyn.data.panel import Panel
from ildyn.errors import count
from ildyn.reporting.words import joined, number


def _beeps(panel: Panel) -> list[str]:
    if (beeps := beeps_answered(panel)) is None:
        return []
    (days, due, answered), (usual, rare) = beeps.sum(), usual_beeps(panel)
    sentence = (
        f"On {count(days, 'active day')}, those on which the person answered at all, "
        f"{answered / due:.1%} of the {len(usual)} daily beeps were answered. As compliance, that "
        "is too high if whole days were missed, and too low if schedules differ or days were "
        "partial."
    )
    if rare:
        numbers = joined([f"{beep:g}" for beep in rare])
        sentence += f" It leaves out beep {numbers}, seldom answered."
    return [sentence]


def _compliance(panel: Panel, rows: int) -> list[str]:
    if rows <= panel.n_occasions:
        unknown = "The data list no unanswered prompts, so the share that was missed is not known."
        return _beeps(panel) or [unknown]
    return [
        *_beeps(panel),
        f"{panel.n_occasions / rows:.1%} of the rows have an answer and a time. That is the "
        "compliance, if each row is a prompt that was sent and none is filler.",
    ]


def data_findings(panel: Panel, prompts: dict[str, int], summary: pd.DataFrame) -> list[str]:
    occasions, gaps = panel.occasions_per_person, panel.positive_gaps()
    low, middle, high = map(number, np.quantile(gaps, [0.05, 0.5, 0.95]))
    sentences = [
        f"People answered {occasions.min():,} to {occasions.max():,} times, "
        f"{occasions.mean():,.1f} on average.",
        *_compliance(panel, sum(prompts.values())),
        f"The median gap is {middle} {panel.time_unit}; nine in ten lie between {low} and {high}.",
    ]
    if (shares := summary.between_share.dropna()).size:
        sentences.append(
            f"Differences between people make up {shares.min():.0%} to {shares.max():.0%} of an "
            "item's variance. The rest is change within people, and error."
        )
    return sentences
