"""Whether a panel can be fitted at all, found without loading the kernel."""

import numpy as np

from ildyn.data.panel import Panel
from ildyn.errors import InputError, count, listing, quote
from ildyn.ou_factor.coordinates import Coordinates
from ildyn.ou_factor.specification import Specification


def check(panel: Panel, specification: Specification) -> None:
    """Raise an `InputError` for data whose likelihood has no maximum to find."""
    panel, n_parameters = panel.select(specification.items), Coordinates(specification).size
    answers = panel.answer_counts().sum(axis=0) if panel.n_people else np.zeros(len(panel.items))
    if unanswered := [item for item, n in zip(panel.items, answers, strict=True) if n == 0]:
        raise InputError(f"Nobody answered {listing(unanswered)}. Remove it from the model.")
    if not panel.positive_gaps().size:
        raise InputError(
            "No person has answers at two different times, so there are no dynamics to fit. "
            "Check the person, time and series columns."
        )
    for item, values, varies in zip(panel.items, panel.values.T, panel.varies().T, strict=True):
        if not varies.any():
            low, high = np.nanmin(values), np.nanmax(values)
            how = (
                f"is constant (always {low:g})" if low == high else "never changes within a person"
            )
            raise InputError(
                f"The item {quote(item)} {how}, so it says "
                "nothing about change. Remove it from the model."
            )
    if answers.sum() <= n_parameters:
        raise InputError(
            f"The model has {n_parameters} parameters but the data have only "
            f"{count(int(answers.sum()), 'answer')}. Use more data or a smaller model."
        )
