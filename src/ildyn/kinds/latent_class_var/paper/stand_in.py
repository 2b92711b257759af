"""A simulated stand-in for the private study of Ernst et al.

The design, the classes' shares and the person-level means and SDs (their Tables 1 and 2) are
the paper's. The levels and dynamics are invented, after its descriptions of the six classes.
"""

import numpy as np
import pandas as pd

from ildyn.kinds.latent_class_var.model.simulate import Class, simulate
from ildyn.replication.seeds import replicate_rng

PLEASANT = ["relaxed", "content", "enthusiastic", "cheerful"]
ITEMS = [*PLEASANT, "gloomy", "tired", "anxious", "irritable"]
PEOPLE, SLOTS = 410, 4  # three prompts and the night
SHARES = np.array([0.28, 0.18, 0.26, 0.09, 0.12, 0.07])

#: Each class's means, then its SDs.
TRAITS = {
    "depression": ([6.73, 8.23, 4.97, 12.14, 3.78, 4.62], [3.80, 4.70, 3.26, 4.91, 3.06, 3.37]),
    "anxiety": ([0.97, 0.96, 0.49, 1.64, 0.38, 0.24], [0.82, 0.79, 0.57, 1.05, 0.49, 0.51]),
    "panas_pa": ([31.34, 31.05, 33.94, 25.89, 36.54, 35.69], [6.56, 6.98, 6.30, 7.04, 4.82, 4.58]),
    "panas_na": ([22.46, 22.99, 17.84, 28.61, 15.28, 15.34], [6.54, 7.01, 4.73, 8.09, 4.09, 5.04]),
    "age": ([38.90, 33.75, 39.06, 42.08, 48.90, 52.72], [12.81, 11.76, 12.34, 12.56, 13.46, 13.09]),
}
MALE = np.array([0.17, 0.10, 0.15, 0.31, 0.32, 0.31])


def true_classes() -> list[Class]:
    valence = np.repeat([1.0, -1.0], 4)
    usual = np.array([58, 60, 50, 55, 28, 42, 22, 26])
    evening = np.array([4, 3, -2, -1, 0, 10, -1, -1])
    unwinding, lark = np.array([6, 5, 0, 0, 0, 3, 0, -4]), np.array([0, 0, -9, -7, 0, 10, 0, 0])
    # Well-being, the evening's own change, the carry-over of pleasant and unpleasant, the spread.
    kinds = [
        (0, 0 * lark, 0.22, 0.25, 11),
        (-2, unwinding / 3, 0.32, 0.25, 15),
        (6, unwinding, 0.30, 0.18, 12),
        (-16, 0 * lark, 0.18, 0.38, 14),
        (14, 0 * lark, 0.16, 0.12, 9),
        (12, lark, 0.20, 0.15, 12),
    ]
    classes = []
    for mood, evening_change, pleasant, unpleasant, spread in kinds:
        effects = np.column_stack(
            [usual + mood * valence, evening / 3, evening + evening_change, evening / 2]
        )
        first = np.diag(np.repeat([pleasant, unpleasant], 4)) + 0.015 * np.outer(valence, valence)
        first[2, 0] = first[3, 1] = pleasant / 3
        first[4, 6], first[2, 5] = unpleasant / 3, -0.08
        shocks = spread**2 * (0.65 * np.eye(8) + 0.35 * np.outer(valence, valence))
        dynamics = np.hstack([first, 0.1 * np.eye(8), 0.08 * np.eye(8)])
        classes.append(Class(effects, dynamics, shocks))
    return classes


def table(seed: int, days: int = 31, answered: tuple[int, int] = (71, 91)) -> pd.DataFrame:
    """Return the answered prompts, with each person's traits and her true class."""
    rng = replicate_rng(seed, "class stand-in", "", 0)
    sizes = np.diff(np.round(PEOPLE * np.cumsum([0, *SHARES]))).astype(int)
    labels = rng.permutation(np.repeat(np.arange(6), sizes))
    slot = np.arange(days * SLOTS) % SLOTS
    regressors = np.column_stack([np.ones(len(slot)), np.eye(SLOTS)[slot][:, 1:]])
    answers = simulate(true_classes(), labels, np.tile(regressors, (PEOPLE, 1, 1)), rng)
    counts = answered[0] + np.round(rng.beta(1.2, 1.8, PEOPLE) * np.ptp(answered)).astype(int)
    kept = [np.sort(rng.choice(np.flatnonzero(slot < 3), n, replace=False)) for n in counts]
    person, occasion = np.repeat(np.arange(PEOPLE), counts), np.concatenate(kept)
    traits = {
        name: rng.normal(np.take(means, labels), np.take(spreads, labels)).round(1)
        for name, (means, spreads) in TRAITS.items()
    }
    traits |= {"sex": np.where(rng.random(PEOPLE) < MALE[labels], "male", "female")}
    keys = {"person": person + 1, "day": occasion // SLOTS + 1, "beep": slot[occasion] + 1}
    ratings = pd.DataFrame(answers[person, occasion].round().clip(0, 100), columns=ITEMS)
    about = pd.DataFrame(traits).assign(true_class=labels + 1, simulated=True)
    return pd.DataFrame(keys).join(ratings).join(about.iloc[person].reset_index(drop=True))
